import { createHash } from 'node:crypto';

/** Markup that is safe to put in a page. Only `html` makes it, so anything else is escaped. */
export class Markup {
  constructor(readonly text: string) {}
}

type Content = Markup | string | number | false | undefined | readonly Content[];

function spell(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === 'object') return content.map(spell).join('');
  return content === false || content === undefined
    ? ''
    : String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.map((part, index) => part.replace(/\s*\n\s*/g, ' ') + spell(contents[index])).join(''));
}

const LINE_CLASSES: Record<string, string> = { '+': 'added', '-': 'removed', '~': 'changed', '!': 'risk' };

export function preformatted(lines: readonly string[]): Markup {
  return new Markup(
    `<pre>${lines.map((line) => `<span class="${LINE_CLASSES[line.charAt(0)] ?? ''}">${spell(line)}</span>`).join('\n')}</pre>`,
  );
}

const STYLE = `
:root { color-scheme: light dark; --paper: light-dark(#fbfbfa, #14161a); --card: light-dark(#fff, #1d2026); --ink: light-dark(#1c1f24, #e4e6ea);
  --faint: light-dark(#5d6470, #9aa2af); --rule: light-dark(#dfe2e6, #333842); --blue: light-dark(#0a58ca, #7db3ff); --green: light-dark(#12692f, #6fd48d);
  --amber: light-dark(#8a5200, #f0b552); --red: light-dark(#b3202c, #ff8b92); }
:root[data-theme=light] { color-scheme: light; } :root[data-theme=dark] { color-scheme: dark; }
* { box-sizing: border-box; } [hidden] { display: none !important; }
body { margin: 0 auto; max-width: 78rem; padding: 1.5rem; background: var(--paper); color: var(--ink); font: 15px/1.45 system-ui, sans-serif; }
header { display: flex; flex-wrap: wrap; gap: .75rem; align-items: center; } header p { margin: 0 auto 0 0; }
h1 { font-size: 1.35rem; margin: 0; } h2 { font-size: 1.05rem; margin: 1.75rem 0 .5rem; }
input, button { font: inherit; color: inherit; background: var(--card); border: 1px solid var(--rule); border-radius: 6px; padding: .3rem .7rem; }
button, summary { cursor: pointer; } :focus-visible { outline: 2px solid var(--blue); outline-offset: 2px; }
.wide { overflow-x: auto; } .scroll { overflow: auto; max-height: 70vh; border: 1px solid var(--rule); border-radius: 8px; background: var(--card); }
table { border-collapse: collapse; width: 100%; } th, td { text-align: left; padding: .35rem .8rem; white-space: nowrap; border-bottom: 1px solid var(--rule); }
thead th { position: sticky; top: 0; background: var(--card); } tbody th { font-weight: 500; } td button { padding: .05rem .55rem; border-color: currentColor; border-radius: 1rem; }
pre { font: 13px/1.5 ui-monospace, monospace; white-space: pre-wrap; overflow-wrap: anywhere; margin: .5rem 0; }
.faint { color: var(--faint); } .added { color: var(--green); } .removed, .risk { color: var(--red); } .risk { font-weight: 600; } .changed { color: var(--amber); } .waiting { color: var(--blue); }
svg { display: block; } svg rect { fill: var(--card); stroke: var(--rule); } svg path { fill: none; stroke: var(--faint); } svg text { fill: currentColor; }
ol { list-style: none; padding: 0 .8rem; margin: 0; } li { padding: .35rem 0; border-bottom: 1px solid var(--rule); } time { font-variant-numeric: tabular-nums; }
dialog { width: min(68rem, 94vw); border: 1px solid var(--rule); border-radius: 10px; background: var(--card); color: inherit; } dialog::backdrop { background: #0008; }
dialog form { float: right; } dialog h2 { margin-top: .25rem; }`;

/** A whole page. Its policy lets it load nothing, and run only its own script. */
export function page(title: string, body: Markup, script = ''): string {
  const allow = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src ${allow(STYLE)}; script-src ${allow(script)}">
<link rel="icon" href="data:,"><title>${spell(title)}</title><style>${STYLE}</style></head>
<body>${body.text}${script === '' ? '' : `<script>${script}</script>`}</body></html>
`;
}
