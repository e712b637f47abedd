import { createRequire } from 'node:module';

/** In the built command, a module is given a `require` that knows the bundled libraries. */
type Caller = ImportMeta & { require?: (name: string) => unknown };

/** A dependency of the caller's package, loaded when it is first needed. That happens synchronously, as rendering does. */
export function lazily(name: string, caller: Caller): () => unknown {
  let loaded: unknown;
  return () => (loaded ??= (caller.require ?? createRequire(caller.url))(name) as unknown);
}
