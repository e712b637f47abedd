import { documentsIn, plainKeysIn, unwrap, type Artifacts } from '@envlift/artifacts';
import type { Problems } from '@envlift/workspace';

const NAMED = 5;

/** Someone has put a plain value into a file that SOPS encrypted. No setting lets that in, and the value is not shown. */
export function refusePlainValues(artifacts: Artifacts, service: string, problems: Problems): void {
  artifacts.forEach(({ bytes }, name) => {
    if (!bytes.includes('lastmodified')) return;
    const keys = (documentsIn(name, bytes.toString()) ?? []).flatMap(unwrap).flatMap(plainKeysIn);
    if (keys.length === 0) return;
    problems.error('plain-secret', `${name} of ${service} has a secret in plain text, where SOPS would encrypt it`, {
      details: keys.slice(0, NAMED),
      hint: 'take that value out of its source file, and put it in with sops edit; if it has been committed, change the secret',
    });
  });
}
