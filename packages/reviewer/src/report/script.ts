/** The page's behaviour. It only shows and hides what is already in the page, and never turns text into markup. */
export const SCRIPT = `
const $ = (selector) => document.querySelector(selector);
const [search, dialog, root] = [$('#search'), $('dialog'), document.documentElement];
const items = [...document.querySelectorAll('[data-search]')];
const rows = [...document.querySelectorAll('#fleet tbody tr')];

search.addEventListener('input', () => {
  const words = search.value.toLowerCase().split(/\\s+/);
  for (const item of items) item.hidden = !words.every((word) => item.dataset.search.includes(word));
  $('#count').textContent = rows.filter((row) => !row.hidden).length + ' of ' + rows.length;
});

$('#theme').addEventListener('click', () => {
  const dark = root.dataset.theme ? root.dataset.theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  root.dataset.theme = dark ? 'light' : 'dark';
});

$('#fleet').addEventListener('click', ({ target }) => {
  const details = target.closest('button')?.nextElementSibling;
  if (!details) return;
  $('#details').replaceChildren(details.content.cloneNode(true));
  dialog.showModal();
});

document.addEventListener('keydown', (event) => {
  if (dialog.open) return;
  const visible = () => rows.filter((row) => !row.hidden);
  const cell = event.target.closest('#fleet td');
  let next;
  if (event.key === '/' && event.target !== search) next = search;
  else if (event.key === 'ArrowDown' && event.target === search) next = visible().map((row) => row.querySelector('button')).find(Boolean);
  else if (cell && event.key.startsWith('Arrow')) {
    const line = /Up|Down/.test(event.key) ? visible().map((row) => row.cells[cell.cellIndex]) : [...cell.parentElement.cells];
    const buttons = line.map((each) => each.querySelector('button')).filter(Boolean);
    next = buttons[buttons.indexOf(event.target) + (/Down|Right/.test(event.key) ? 1 : -1)];
  }
  if (!next) return;
  event.preventDefault();
  next.focus();
});
`;
