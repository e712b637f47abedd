import { FOLDER_MODE, modeOf, type ObjectIds, type TreeItem } from './object-ids.js';
import { circle, type Place, type Places } from './places.js';

/** `read` works an id out from the bytes, through links and without litter. `vouched` takes git's word where there is one. */
export type Trust = 'vouched' | 'read';

interface Origin {
  places: Places;
  ids: ObjectIds;
  trust: Trust;
}

/** What is at a place, as a mode and an id like git's. It is empty where there is nothing. */
export function idOfPlace(place: Place | undefined, source: Origin): string {
  if (!place) return '';
  const { mode, id } = itemOf(place, '', source, []);
  return mode + id;
}

function itemOf(place: Place, name: string, source: Origin, above: readonly Place[]): TreeItem {
  const { places, ids, trust } = source;
  const { entry, path } = place;
  const vouched = trust === 'vouched' ? entry.id : undefined;
  if (entry.kind === 'folder') {
    return { name, mode: FOLDER_MODE, id: vouched ?? idOfFolder(place, source, above) };
  }
  if (vouched !== undefined) return { name, mode: modeOf(entry.executable === true), id: vouched };
  // Whether a values file is executable does not matter, unless a link makes it a file to copy.
  if (places.hasFollowedLink) places.dataOf(place, path);
  place.readId ??= ids.blob(place.text ?? places.dataOf(place, path).bytes);
  return { name, mode: modeOf(place.data?.executable === true), id: place.readId };
}

function idOfFolder(folder: Place, source: Origin, above: readonly Place[]): string {
  const { places, ids } = source;
  if (above.includes(folder)) throw circle(folder.path);
  const within = above.concat(folder);
  const items: TreeItem[] = [];
  places
    .namesIn(folder)
    .forEach((name) => items.push(itemOf(places.child(folder, name, 0) as Place, name, source, within)));
  return ids.tree(items);
}
