import { parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser';

export interface JsonSyntax {
  root?: Node;
  fault?: { message: string; offset: number };
}

/** Parses strict JSON, and says where it first goes wrong, which `JSON.parse` often does not. */
export function parseJsonSyntax(text: string): JsonSyntax {
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { disallowComments: true, allowTrailingComma: false });
  const [first] = errors;
  if (!first) return { root };
  const message = printParseErrorCode(first.error)
    .replace(/(?<=[a-z])(?=[A-Z])/g, ' ')
    .toLowerCase();
  return { fault: { message, offset: first.offset } };
}
