export interface SpecType {
  name: 'str' | 'int' | 'bool' | 'dsn' | 'enum';
  choices: string[];
}

export const TYPE_NAMES = ['str', 'int', 'bool', 'dsn', 'enum'] as const;

export function describeType({ name, choices }: SpecType): string {
  return name === 'enum' ? `enum(${choices.join(', ')})` : name;
}

/** What text of this type must be, if this text is not. The text itself is never in the answer: it may be a secret. */
export function expectation({ name, choices }: SpecType, text: string): string | undefined {
  if (name === 'int' && !/^[-+]?\d+$/.test(text)) return 'a whole number';
  if (name === 'bool' && !/^(true|false|1|0|yes|no)$/i.test(text)) return 'true, false, 1, 0, yes or no';
  if (name === 'dsn' && /^[^\s/@=]*:\/\//.test(text) && !URL.canParse(text)) return 'a URL, since it has a scheme';
  return name === 'enum' && !choices.includes(text) ? `one of ${choices.join(', ')}` : undefined;
}
