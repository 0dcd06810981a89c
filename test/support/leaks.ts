import { readdirSync, readFileSync } from 'node:fs'
import path from 'node:path'

/** Any eight characters of it in a row, in any case, since a name is lower-cased and a long text is cut. */
export function leaksOf(secret, written) {
  const text = written.toLowerCase()
  return Array.from({ length: secret.length - 7 }, (_, at) => secret.slice(at, at + 8).toLowerCase()).filter((part) =>
    text.includes(part),
  )
}

export const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => path.join(entry.parentPath, entry.name))

export const contentsOf = (folder) => filesIn(folder).map((file) => readFileSync(file, 'latin1'))
