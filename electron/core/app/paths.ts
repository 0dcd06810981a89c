import { homedir } from 'node:os'
import path from 'node:path'
import { existsSync, readdirSync } from 'node:fs'

/** Where the app and the command line both keep their data, unless `--data-dir` says otherwise. */
export function defaultDataDir(): string {
  const { FEDLENS_DATA_DIR, APPDATA, XDG_DATA_HOME } = process.env
  if (FEDLENS_DATA_DIR) return FEDLENS_DATA_DIR
  if (process.platform === 'darwin') return path.join(homedir(), 'Library/Application Support/Fedlens')
  if (process.platform === 'win32') return path.join(APPDATA ?? path.join(homedir(), 'AppData/Roaming'), 'Fedlens')
  return path.join(XDG_DATA_HOME || path.join(homedir(), '.local/share'), 'fedlens')
}

const loginsFolder = (dataDir: string) => path.join(dataDir, 'logins')

/** Where `fedlens login` saves a homeserver's sign-in. Windows allows no colon in a file's name. */
export const loginFile = (dataDir: string, serverName: string) =>
  path.join(loginsFolder(dataDir), `${serverName.toLowerCase().replaceAll(':', '+')}.json`)

/** The names of the homeservers that have such a file. */
export function serversWithLogin(dataDir: string): string[] {
  try {
    const files = readdirSync(loginsFolder(dataDir))
    return files.flatMap((file) => /^([^.].*)\.json$/.exec(file)?.[1]?.replaceAll('+', ':') ?? []).sort()
  } catch {
    return []
  }
}

/** The folder of package.json, from the source or from the build, whose files lie at other depths. */
export function packageRoot(): string {
  let folder = import.meta.dirname
  while (!existsSync(path.join(folder, 'package.json')) && folder !== path.dirname(folder))
    folder = path.dirname(folder)
  return folder
}
