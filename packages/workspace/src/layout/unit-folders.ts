import { TEMPLATES } from '../paths.js';
import type { Tree } from '../tree/tree.js';

export function templateFolder(tree: Tree, unit: string): string | undefined {
  return tree.filledFolderIn(TEMPLATES, unit);
}

export function templateUnits(tree: Tree): string[] {
  return unitsIn(tree, TEMPLATES);
}

export function unitsIn(tree: Tree, folder: string): string[] {
  return tree.list(folder).filter((name) => !name.startsWith('.') && tree.filledFolderIn(folder, name));
}
