import { existsSync } from 'node:fs'
import path from 'node:path'

/** The folder of package.json, from the source or from the build, whose files lie at other depths. */
export function packageRoot(): string {
  let folder = import.meta.dirname
  while (!existsSync(path.join(folder, 'package.json')) && folder !== path.dirname(folder))
    folder = path.dirname(folder)
  return folder
}
