import { devNull, tmpdir } from 'node:os';

// Real git, with a fixed identity and clock, and none of this machine's configuration.
for (const name of Object.keys(process.env)) {
  if (/^(GIT_|GITHUB_|GITLAB_|GH_|CI_|BUILD_|EMAIL$|FORCE_COLOR$|NO_COLOR$)/.test(name))
    Reflect.deleteProperty(process.env, name);
}
Object.assign(process.env, {
  GIT_CONFIG_GLOBAL: devNull,
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CEILING_DIRECTORIES: tmpdir(),
  GIT_AUTHOR_NAME: 'test',
  GIT_AUTHOR_EMAIL: 'test@example.com',
  GIT_AUTHOR_DATE: '2026-01-05T10:00:00Z',
  GIT_COMMITTER_NAME: 'test',
  GIT_COMMITTER_EMAIL: 'test@example.com',
  GIT_COMMITTER_DATE: '2026-01-05T10:00:00Z',
});
