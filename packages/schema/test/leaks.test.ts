import { expect, test } from 'vitest';
import { findLeaks } from '../src/secrets/leaks.js';

test('a scan leaves no timing marks, which would pile up in a process that runs for long', async () => {
  const leaks = await findLeaks(['a: 1', `token: ghp_${'a1B2'.repeat(9)}`]);
  expect(leaks).toEqual([[], [{ start: 7, end: 47, kind: 'github' }]]);
  expect(performance.getEntriesByType('mark')).toEqual([]);
});
