const names = (description: string): object => ({ description, type: 'array', items: { type: 'string' } });
const oneOrMore = (description: string): object => ({
  description,
  type: ['string', 'array'],
  items: { type: 'string' },
});
const closed = (properties: object, required: string[] = []): object => ({
  type: ['object', 'null'],
  additionalProperties: false,
  properties,
  ...(required.length > 0 && { required }),
});
const duration = (description: string): object => ({
  description,
  type: 'string',
  pattern: '^(\\d+(\\.\\d+)?(ms|s|m|h|d))+$',
});
const command = (description: string): object => ({ ...names(description), minItems: 1 });
const file = (title: string, schema: object): object => ({
  $schema: 'http://json-schema.org/draft-07/schema#',
  title,
  ...schema,
});

const RULES = {
  policies: {
    type: 'array',
    items: closed(
      {
        rule: {
          description: 'A CEL condition on values, env and service, or on each document and its file.',
          type: 'string',
        },
        message: { description: 'What to say when the rule does not hold.', type: 'string' },
        services: oneOrMore('Names and globs. All services by default.'),
      },
      ['rule'],
    ),
  },
  validators: {
    type: 'array',
    items: closed(
      {
        files: oneOrMore('Globs of the artifacts to check.'),
        run: command("A program and its arguments. The file's path replaces {file}, or is added at the end."),
        timeout: duration('30s by default.'),
      },
      ['files', 'run'],
    ),
  },
  kubernetes: { description: 'Validate Kubernetes objects of the built-in kinds, offline.', type: 'boolean' },
};

/** JSON Schemas of envlift's own files, for editors. The package ships them as `envlift/schemas/<name>`. */
export const EDITOR_SCHEMAS: Record<string, object> = {
  'pipeline.schema.json': file(
    'envlift pipeline.yaml',
    closed(
      {
        version: { const: 1 },
        environments: {
          type: 'object',
          minProperties: 1,
          additionalProperties: closed({
            from: { description: 'The environment upstream. Without one, it renders from templates/.', type: 'string' },
            base: { description: 'Render from templates/, though overlays come from upstream.', const: 'live' },
            ...RULES,
          }),
        },
        sharedSecrets: oneOrMore('References that several environments may use. * matches anything.'),
        notSecrets: oneOrMore('The fingerprints of false alarms, as check prints them.'),
        ...RULES,
      },
      ['environments'],
    ),
  ),
  'environment.schema.json': file(
    'envlift environment.yaml',
    closed({
      profiles: names('Files in _shared/profiles/. The later wins.'),
      services: names('Names and globs of the services to render. ! leaves one out.'),
      values: { description: 'Values for every service.', type: ['object', 'null'] },
    }),
  ),
  'service.schema.json': file(
    'envlift service.yaml',
    closed({ uses: names('Kits, by their names without the underscore.') }),
  ),
};

export function editorSchemaFiles(folder: string): Record<string, string> {
  return Object.fromEntries(
    Object.entries(EDITOR_SCHEMAS).map(([name, schema]) => [
      `${folder}/${name}`,
      `${JSON.stringify(schema, undefined, 2)}\n`,
    ]),
  );
}
