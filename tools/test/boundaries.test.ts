import { PROJECT } from '@envlift/testing';
import { ESLint } from 'eslint';
import typescript from 'typescript-eslint';
import { expect, test } from 'vitest';

const eslint = new ESLint({ cwd: PROJECT, overrideConfig: typescript.configs.disableTypeChecked });

test.each([
  ['schema', "import '@envlift/renderer';", 1],
  ['renderer', "await import('@envlift/promoter');", 1],
  ['promoter', "export * from '../../cli/src/run.js';", 1],
  ['renderer', "import '@envlift/schema/problem';", 0],
])('in %s, the linter finds fault with %s %i times', async (name, code, faults) => {
  const [{ messages }] = await eslint.lintText(code, { filePath: `packages/${name}/src/index.ts` });
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(Array(faults).fill('no-restricted-syntax'));
});
