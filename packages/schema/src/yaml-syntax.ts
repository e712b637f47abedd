import { parseAllDocuments, type Document, type YAMLError } from 'yaml';

/**
 * Parses YAML and leaves every scalar as text: typing is ours, so that spellings survive.
 * So is the check for repeated keys, where the library's takes quadratic time.
 */
export function parseYamlSyntax(
  text: string,
  keepSourceTokens = false,
): { documents: Document.Parsed[]; fault?: YAMLError } {
  const documents = parseAllDocuments(text, {
    schema: 'failsafe',
    merge: false,
    resolveKnownTags: false,
    uniqueKeys: false,
    prettyErrors: false,
    keepSourceTokens,
  });
  const errors = 'empty' in documents ? documents.errors : documents.flatMap((document) => document.errors);
  return { documents: [...documents], fault: errors[0] };
}
