import { readdirSync, readFileSync } from 'node:fs'
import path from 'node:path'

/** The files at any depth of a folder that contain a text. */
export const filesHolding = (folder, text) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => path.join(entry.parentPath, entry.name))
    .filter((file) => readFileSync(file).includes(text))
