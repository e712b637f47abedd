import { dockerEnv } from './docker-env.js';
import { dotenv } from './dotenv.js';
import type { Format } from './format.js';
import { ini } from './ini.js';
import { json } from './json.js';
import { properties } from './properties.js';
import { shell } from './shell.js';
import { text } from './text.js';
import { tfvars } from './tfvars.js';
import { toml } from './toml.js';
import { xml } from './xml.js';
import { yaml } from './yaml.js';

const FORMATS: { pattern: RegExp; format: Format }[] = [
  { pattern: /\.ya?ml$/i, format: yaml },
  { pattern: /\.json$/i, format: json },
  { pattern: /\.toml$/i, format: toml },
  { pattern: /\.properties$/i, format: properties },
  { pattern: /\.ini$/i, format: ini },
  { pattern: /\.xml$/i, format: xml },
  { pattern: /\.tfvars$/i, format: tfvars },
  { pattern: /\.sh$/i, format: shell },
  { pattern: /\.docker\.env$/i, format: dockerEnv },
  { pattern: /\.env$|(^|\/)\.env\.[^/]+$/i, format: dotenv },
];

/** The name of an artifact picks its format. */
export function formatOf(name: string): Format {
  return FORMATS.find(({ pattern }) => pattern.test(name))?.format ?? text;
}
