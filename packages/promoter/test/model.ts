/**
 * The design's promotion table and holds, on plain objects. Each service of an environment has what travels (`now`),
 * what it last received, a local value and its holds. The key `file` stands for its template.
 */
export const SERVICES = ['api', 'worker'];
export const UPSTREAM = { staging: 'dev', prod: 'staging' };

const keysOf = (...maps) => [...new Set(maps.flatMap(Object.keys))];
const differing = (a, b) => keysOf(a, b).filter((key) => a[key] !== b[key]);
const put = (map, key, value) => (value === undefined ? Reflect.deleteProperty(map, key) : (map[key] = value));

/** Gives `conflict`, `held`, `nothing` or `done`, and changes the model only for the last. */
export function promote(model, { to, service, key, prefer }) {
  const next = structuredClone(model[to]);
  let outcome = 'nothing';
  for (const name of service ? [service] : SERVICES) {
    const [source, target] = [model[UPSTREAM[to]][name].now, next[name]];
    const incoming = differing(source, target.received).filter((each) => source[each] !== target.now[each]);
    if (target.holds.some(([held, value]) => incoming.includes(held) && source[held] === value)) {
      if (service) return 'held';
      continue;
    }
    for (const each of differing(source, target.received)) {
      if (incoming.includes(each)) {
        if (key && each !== key) continue;
        const conflict = target.now[each] !== target.received[each];
        if (conflict && !prefer) return 'conflict';
        if (!conflict || prefer === 'source') put(target.now, each, source[each]);
        outcome = 'done';
      }
      put(target.received, each, source[each]);
    }
    if (!key) target.holds = [];
  }
  if (outcome === 'done') model[to] = next;
  return outcome;
}

/**
 * Puts a service into another state, and holds what that undoes. `from` is the snapshot that it leaves. If it goes `to`
 * one that a rollback left, the holds from that one on are dropped, and only what came after the latest rollback is held.
 */
function moveTo(target, state, { from, to, left }) {
  const first = target.holds.findIndex(([, , snapshot]) => snapshot === to);
  const undone = ['now', 'received']
    .flatMap((part) => differing(target[part], state[part]).map((key) => [key, target[part][key], from]))
    .filter(([key, value]) => first === -1 || left[key] !== value);
  const earlier = first === -1 ? target.holds : target.holds.slice(0, first);
  return {
    ...structuredClone(state),
    holds: [...earlier, ...undone].filter(([key, value]) => state.now[key] !== value),
  };
}

function settle(model, env, states, names) {
  const changes = Object.entries(states).some(
    ([name, { now, local }]) => differing(now, model[env][name].now).length > 0 || local !== model[env][name].local,
  );
  for (const [name, state] of changes ? Object.entries(states) : [])
    model[env][name] = moveTo(model[env][name], state, { ...names, left: names.left?.[name].now });
  return changes ? 'done' : 'nothing';
}

export function restore(model, env, snapshot, service, names) {
  const states = Object.fromEntries((service ? [service] : SERVICES).map((name) => [name, snapshot[name]]));
  return settle(model, env, states, names);
}

export function undo(model, env, snapshot, before, names) {
  const states = structuredClone(model[env]);
  for (const name of SERVICES) {
    const [from, to, target] = [snapshot[name], before[name], states[name]];
    for (const key of differing(from.now, to.now)) {
      if (![from.now[key], to.now[key]].includes(target.now[key])) return 'conflict';
      put(target.now, key, to.now[key]);
    }
    for (const key of differing(from.received, to.received)) {
      if (target.received[key] === from.received[key]) put(target.received, key, to.received[key]);
    }
    if (from.local === to.local) continue;
    if (![from.local, to.local].includes(target.local)) return 'conflict';
    target.local = to.local;
  }
  return settle(model, env, states, names);
}
