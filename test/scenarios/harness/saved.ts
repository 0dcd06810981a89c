import { isUtf8 } from 'node:buffer'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'

export const SAVED_FOLDER = path.join(import.meta.dirname, '../../fixtures/observations')

export const fileNameOf = ({ name }) => `${name.toLowerCase().replace(/[^a-z0-9]+/g, '-')}.json`

/** Shorter values take no more room than a reference would. */
const MIN_SHARED_LENGTH = 40

const isPlain = (value) => value === null || typeof value !== 'object'
const mapValues = (value, change) =>
  Array.isArray(value)
    ? value.map(change)
    : Object.fromEntries(Object.entries(value).map(([key, each]) => [key, change(each)]))

/** Most answers have the same headers and body, so a value that comes again is kept once, in `shared`. */
function pack(observations) {
  const [counts, shared] = [new Map(), []]
  function plain(value) {
    if (Buffer.isBuffer(value))
      return counted(isUtf8(value) ? { $text: `${value}` } : { $base64: value.toString('base64') })
    return isPlain(value) ? value : counted(mapValues(value, plain))
  }
  function counted(value) {
    const text = JSON.stringify(value)
    counts.set(text, (counts.get(text) ?? 0) + 1)
    return value
  }
  const indexes = new Map()
  function share(value) {
    if (isPlain(value)) return value
    const text = JSON.stringify(value)
    if (counts.get(text) < 2 || text.length < MIN_SHARED_LENGTH) return mapValues(value, share)
    if (!indexes.has(text)) indexes.set(text, shared.push(mapValues(value, share)) - 1)
    return { $shared: indexes.get(text) }
  }
  return { observations: share(plain(observations)), shared }
}

function unpack({ observations, shared }) {
  function restore(value) {
    if (isPlain(value)) return value
    if ('$shared' in value) return restore(shared[value.$shared])
    if ('$text' in value) return Buffer.from(value.$text)
    return '$base64' in value ? Buffer.from(value.$base64, 'base64') : mapValues(value, restore)
  }
  return restore(observations)
}

export function save(scenario, observations) {
  mkdirSync(SAVED_FOLDER, { recursive: true })
  writeFileSync(path.join(SAVED_FOLDER, fileNameOf(scenario)), `${JSON.stringify(pack(observations))}\n`)
}

export const load = (scenario) =>
  unpack(JSON.parse(readFileSync(path.join(SAVED_FOLDER, fileNameOf(scenario)), 'utf8')))
