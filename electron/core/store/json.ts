/** A value for a nullable `_json` column. */
export function toJson(value: unknown): string | null {
  return value === null ? null : JSON.stringify(value)
}

/** Reads a `_json` column. Only a repository writes it, so its shape is trusted and the caller states it. */
export function fromJson(text: string | null): unknown {
  return text === null ? null : JSON.parse(text)
}
