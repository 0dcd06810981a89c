import { HTTPException } from 'hono/http-exception'
import type { HonoRequest } from 'hono'

/** An error as Synapse words it, to throw from a route. */
export function matrixError(status: 400 | 401 | 403 | 404, errcode: string, error: string, extra = {}): HTTPException {
  return new HTTPException(status, { res: Response.json({ errcode, error, ...extra }, { status }) })
}

type SqlValue = string | number | boolean | null

export function invalidParam(message: string): Error {
  return matrixError(400, 'M_INVALID_PARAM', message)
}

function count(request: HonoRequest, name: string, fallback: number): number {
  const text = request.query(name)
  if (text === undefined) return fallback
  if (!/^[+-]?\d+$/.test(text)) throw invalidParam(`Query parameter ${name} must be an integer`)
  if (Number(text) < 0) throw invalidParam(`Query parameter ${name} must be a positive integer.`)
  return Number(text)
}

/** A parameter that is one of `values`, the first of them by default. */
export function oneOf<Value extends string>(request: HonoRequest, name: string, values: readonly Value[]): Value {
  const text = request.query(name) ?? values[0]
  const value = values.find((allowed) => allowed === text)
  if (value !== undefined) return value
  throw invalidParam(`Query parameter '${name}' must be one of [${values.map((it) => `'${it}'`).join(', ')}]`)
}

/** 1 for `dir=f`, -1 for `dir=b`. */
export function direction(request: HonoRequest): number {
  return oneOf(request, 'dir', ['f', 'b']) === 'f' ? 1 : -1
}

/** SQLite's order, in which null comes first. */
export function compare(a: SqlValue, b: SqlValue): number {
  if (a === b) return 0
  if (a === null || b === null) return a === null ? -1 : 1
  return a < b ? -1 : 1
}

/** The rows that `from` and `limit` ask for, and the offset of the next page if there is one. */
export function page<Row>(request: HonoRequest, all: readonly Row[]) {
  const from = count(request, 'from', 0)
  const limit = count(request, 'limit', 100)
  const next = from + limit < all.length ? from + limit : undefined
  return { rows: all.slice(from, from + limit), from, limit, next }
}
