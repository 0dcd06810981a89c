/** What a build offers: each thing by its name, with the kinds that it was seen to be, such as a field's types. */
export class Facts {
  #kinds = new Map()

  add(thing, kind = 'present') {
    this.#kinds.set(thing, (this.#kinds.get(thing) ?? new Set()).add(kind))
  }

  /** Every field of a JSON value, however deep. */
  addFields(subject, value, at = '') {
    this.add(`${subject}: ${at || '.'}`, typeOf(value))
    if (Array.isArray(value)) for (const item of value) this.addFields(subject, item, `${at}[]`)
    else if (typeOf(value) === 'object')
      for (const [key, field] of Object.entries(value))
        this.addFields(subject, field, `${at}.${isData(key) ? '*' : key}`)
  }

  /** Null counts only for a field that was never seen as anything else. */
  toJSON() {
    const kindOf = (kinds) =>
      [...kinds]
        .filter((kind) => kind !== 'null')
        .sort()
        .join(' or ') || 'null'
    return Object.fromEntries([...this.#kinds].map(([thing, kinds]) => [thing, kindOf(kinds)]))
  }
}

function typeOf(value) {
  if (value === null) return 'null'
  return Array.isArray(value) ? 'array' : typeof value
}

/** A server's name, an address or a key's ID. */
const isData = (key) => /[.:]/.test(key) && !/^(m|org\.matrix)\./.test(key)

/** A sentence for each released thing that has gone or changed. What was added since is no concern. */
export function broken(released, today) {
  return Object.entries(released).flatMap(([thing, kinds]) => {
    if (!Object.hasOwn(today, thing)) return [`${thing} is gone`]
    // One that was only ever seen as null has no type to keep.
    return kinds === 'null' || kinds === today[thing] ? [] : [`${thing} was ${kinds}, and is now ${today[thing]}`]
  })
}
