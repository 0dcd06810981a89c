import { isUtf8 } from 'node:buffer'
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'

export const SAVED_FOLDER = path.join(import.meta.dirname, '../fixtures/observations')

export const isSaving = Boolean(process.env.FEDLENS_SAVE_OBSERVATIONS)

/** Shorter values take no more room than a reference would. */
const MIN_SHARED_LENGTH = 40

const isPrimitive = (value) => value === null || typeof value !== 'object'
const mapValues = (value, change) =>
  Array.isArray(value)
    ? value.map(change)
    : Object.fromEntries(Object.entries(value).map(([key, each]) => [key, change(each)]))

function toJson(value) {
  if (isPrimitive(value)) return value
  if (Buffer.isBuffer(value)) return isUtf8(value) ? { $text: `${value}` } : { $base64: value.toString('base64') }
  if (value instanceof Map) return { $map: toJson([...value]) }
  if (value instanceof Set) return { $set: toJson([...value]) }
  return mapValues(value, toJson)
}

function fromJson(value) {
  if (isPrimitive(value)) return value
  if ('$text' in value) return Buffer.from(value.$text)
  if ('$base64' in value) return Buffer.from(value.$base64, 'base64')
  if ('$map' in value) return new Map(fromJson(value.$map))
  if ('$set' in value) return new Set(fromJson(value.$set))
  return mapValues(value, fromJson)
}

/** Most answers have the same headers and body, so a value that comes again is kept once, in `shared`. */
export function pack(observations) {
  const [counts, indexes, shared] = [new Map(), new Map(), []]
  function count(value) {
    if (isPrimitive(value)) return
    const text = JSON.stringify(value)
    counts.set(text, (counts.get(text) ?? 0) + 1)
    if (counts.get(text) === 1) Object.values(value).forEach(count)
  }
  function share(value) {
    if (isPrimitive(value)) return value
    const text = JSON.stringify(value)
    if (counts.get(text) < 2 || text.length < MIN_SHARED_LENGTH) return mapValues(value, share)
    if (!indexes.has(text)) indexes.set(text, shared.push(mapValues(value, share)) - 1)
    return { $shared: indexes.get(text) }
  }
  const json = toJson(observations)
  count(json)
  return `${JSON.stringify({ observations: share(json), shared })}\n`
}

export function unpack(text) {
  const { observations, shared } = JSON.parse(text)
  function expand(value) {
    if (isPrimitive(value)) return value
    return '$shared' in value ? expand(shared[value.$shared]) : mapValues(value, expand)
  }
  return fromJson(expand(observations))
}

export const fileNameOf = (name) => `${name.toLowerCase().replace(/[^a-z0-9]+/g, '-')}.json`

export const filesIn = (folder) => readdirSync(path.join(SAVED_FOLDER, folder)).toSorted()

export function save(folder, file, observations) {
  mkdirSync(path.join(SAVED_FOLDER, folder), { recursive: true })
  writeFileSync(path.join(SAVED_FOLDER, folder, file), pack(observations))
}

export const load = (folder, file) => unpack(readFileSync(path.join(SAVED_FOLDER, folder, file), 'utf8'))
