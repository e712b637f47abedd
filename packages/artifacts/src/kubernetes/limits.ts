import { isIP } from 'node:net';
import { sizeOf } from './quantity.js';

/** What one scalar may be. `words` follow "must be". */
export interface Limit {
  words: string;
  /** Where a number or a string will do, the server takes "80" in quotes for a name. */
  fits: (text: string, isString?: boolean) => boolean;
}

const like = (pattern: RegExp, longest: number, words: string): Limit => ({
  words,
  fits: (text) => text.length <= longest && pattern.test(text),
});

export const between = (least: number, most = Infinity): Limit => ({
  words: most === Infinity ? `at least ${least}` : `from ${least} to ${most}`,
  fits: (text) => numberIn(text) >= least && numberIn(text) <= most,
});

export const oneOf = (choices: string): Limit => ({
  words: `one of ${choices.replaceAll(' ', ', ')}`,
  fits: (text) => choices.split(' ').includes(text),
});

/** Kubernetes reads YAML 1.1, where 0644 is octal. */
export const numberIn = (text: string): number =>
  /^0o?[0-7]+$/.test(text) ? parseInt(text.replace('o', ''), 8) : Number(text);

const PART = '[a-z\\d]([-a-z\\d]*[a-z\\d])?';
export const DNS_LABEL = like(new RegExp(`^${PART}$`), 63, 'at most 63 lower-case letters, digits and dashes');
export const DNS_NAME = like(
  new RegExp(`^${PART}(\\.${PART})*$`),
  253,
  'at most 253 lower-case letters, digits, dashes and dots',
);
export const HOST: Limit = {
  words: 'a host name in lower case, which may start with *.',
  fits: (text) => DNS_NAME.fits(text.replace(/^\*\./, '')),
};
export const PATH_STEP = like(/^(?!\.\.?$)[^/%]+$/, Infinity, 'a name with no / and no %');
export const LABEL_VALUE = like(
  /^([a-z\d]([-\w.]*[a-z\d])?)?$/i,
  63,
  'at most 63 letters, digits, dashes, dots and underscores, with a letter or a digit at each end',
);
export const LABEL_KEY: Limit = {
  words: 'a name of at most 63 letters, digits, dashes, dots and underscores, which may follow a domain and a slash',
  fits(text) {
    const [name = '', prefix, more] = text.split('/').reverse();
    return (
      more === undefined && name !== '' && LABEL_VALUE.fits(name) && (prefix === undefined || DNS_NAME.fits(prefix))
    );
  },
};
export const ANNOTATION_KEY: Limit = { ...LABEL_KEY, fits: (text) => LABEL_KEY.fits(text.toLowerCase()) };
export const DATA_KEY = like(/^(?!\.$|\.\.)[-\w.]+$/, 253, 'letters, digits, dashes, dots and underscores');
export const VARIABLE = like(/^[ -<>-~]+$/, Infinity, 'printable ASCII with no =');
export const HEADER = like(/^[-a-z\d]+$/i, Infinity, 'letters, digits and dashes');
export const RELATIVE = like(/^(?!\/)(?!(.*\/)?\.\.(\/|$))/, Infinity, 'a relative path with no .. in it');
export const NO_WAY_UP = like(/^(?!(.*\/)?\.\.(\/|$))/, Infinity, 'a path with no .. in it');
export const ABSOLUTE = like(/^\//, Infinity, 'a path that starts with /');
export const BASE64 = {
  words: 'base64',
  fits(written: string): boolean {
    const text = written.replace(/[\r\n]/g, '');
    return text.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(text);
  },
};
export const IP: Limit = { words: 'an IP address', fits: (text) => isIP(text.replace(/\b0+(?=\d)/g, '')) !== 0 };
export const CIDR: Limit = {
  words: 'a range of addresses, such as 10.0.0.0/8',
  fits(text) {
    const [, address = '', bits = ''] = /^(.*)\/(\d+)$/.exec(text.trim()) ?? [];
    return IP.fits(address) && Number(bits) <= (address.includes(':') ? 128 : 32);
  },
};
export const PORT = between(1, 65535);
export const PORT_NAME = like(
  /^(?=.*[a-z])[a-z\d]+(-[a-z\d]+)*$/,
  15,
  'at most 15 lower-case letters, digits and dashes, with a letter among them',
);
export const PORT_OR_NAME: Limit = {
  words: `${PORT.words}, or a name of ${PORT_NAME.words}`,
  fits: (text, isString) => (isString ? PORT_NAME : PORT).fits(text),
};
export const COUNT = between(0);
const countOr = (percent: RegExp, words: string): Limit => ({
  words: `a whole number without quotes, or ${words}`,
  fits: (text, isString) => (isString ? percent.test(text) : COUNT.fits(text)),
});
export const COUNT_OR_PERCENT = countOr(/^[0-9]+%$/, 'a percentage such as 25%');
export const COUNT_OR_SHARE = countOr(/^0*([0-9]{1,2}|100)%$/, 'a percentage of at most 100%');
export const SIZE: Limit = { words: 'at least 0', fits: (text) => sizeOf(text) >= 0 };
export const SOME_SIZE: Limit = { words: 'more than 0', fits: (text) => sizeOf(text) > 0 };
export const orZero = ({ words, fits }: Limit): Limit => ({
  words,
  fits: (text, isString) => (text === '0' && !isString) || fits(text, isString),
});

const CRON_FIELDS: [least: number, most: number, names?: string][] = [
  [0, 59],
  [0, 23],
  [1, 31],
  [1, 12, 'jan feb mar apr may jun jul aug sep oct nov dec'],
  [0, 6, 'sun mon tue wed thu fri sat'],
];

/** As robfig/cron reads it, which has no seconds, no L and no 7 for Sunday. */
export const SCHEDULE: Limit = {
  words: 'a schedule of five fields, such as "0 3 * * *"',
  fits(written) {
    const text = written.replace(/^(CRON_)?TZ=\S+ +/, '');
    if (text.startsWith('@'))
      return /^@(yearly|annually|monthly|weekly|daily|midnight|hourly|every [-+]?(0|([\d.]+(ns|us|\u00B5s|ms|s|m|h))+))$/.test(
        text,
      );
    const fields = text.trim().split(/\s+/);
    return (
      fields.length === CRON_FIELDS.length &&
      CRON_FIELDS.every(([least, most, names = ''], index) =>
        (fields[index] ?? '')
          .split(',')
          .filter(Boolean)
          .every((range) => {
            const [, from, to = from, step = '1'] = /^(?:[*?](?:-\w*)?|(\w+)(?:-(\w+))?)(?:\/(\d+))?$/.exec(range) ?? [
              undefined,
              'none',
            ];
            const numberOf = (word: string): number =>
              /^\d+$/.test(word) ? Number(word) : least + names.split(' ').indexOf(word.toLowerCase());
            const [first = least, last = most] = [from, to].map((word?: string) =>
              word === undefined ? undefined : numberOf(word),
            );
            return least <= first && first <= last && last <= most && Number(step) > 0;
          }),
      )
    );
  },
};

export const TIME_ZONE: Limit = {
  words: 'a time zone, such as Europe/Berlin',
  fits(timeZone) {
    try {
      return Boolean(new Intl.DateTimeFormat('en', { timeZone }));
    } catch {
      return false;
    }
  },
};
