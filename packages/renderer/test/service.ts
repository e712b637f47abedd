import { Folder, refused } from '@envlift/testing';
import { load } from 'js-yaml';
import { render } from '../src/index.js';

/** A workspace with one environment, dev, and one service, api. */
export function service({ values, schema, overlay, local, files = { 'out.yaml.hbs': '{{@values}}\n' }, more = {} }) {
  return Folder.create({
    'environments/pipeline.yaml': 'version: 1\nenvironments:\n  dev: {}\n',
    'templates/api/values.yaml': values,
    'templates/api/schema.yaml': schema,
    'environments/dev/overlays/api.yaml': overlay,
    'environments/dev/local/api.yaml': local,
    ...Object.fromEntries(Object.entries(files).map(([name, text]) => [`templates/api/files/${name}`, text])),
    ...more,
  });
}

export function rendered(parts) {
  const folder = service(parts);
  const { warnings } = render(folder);
  const files = folder.files('environments/dev/rendered/api');
  return { files, warnings, data: load(files['out.yaml'] ?? '') };
}

/** The text of one template. */
export function output(values, template, name = 'out.txt', more = {}) {
  return rendered({ values, files: { [`${name}.hbs`]: template }, more }).files[name];
}

export function errors(parts) {
  return refused(() => render(service(parts)));
}

export function templateErrors(values, template, name = 'out.txt') {
  return errors({ values, files: { [`${name}.hbs`]: template } });
}
