import { STATUS_CODES, type IncomingHttpHeaders } from 'node:http'
import type { Readable } from 'node:stream'

export interface Request {
  method: string
  /** Byte for byte, with the query. */
  path: string
  headers: IncomingHttpHeaders
  body: string
}

/** `hang` never answers. */
export type Reply = 'hang' | { status: number; headers?: Record<string, string>; body?: string | Buffer | Readable }

export function json(status: number, value: unknown, headers: Record<string, string> = {}): Reply {
  return { status, headers: { 'content-type': 'application/json', ...headers }, body: JSON.stringify(value) }
}

export const matrixError = (status: number, errcode: string, error: string) => json(status, { errcode, error })

/** A web server's own page. */
export function page(status: number, title = `${status} ${STATUS_CODES[status] ?? ''}`, headers = {}): Reply {
  const body = `<!doctype html>\n<html><head><title>${title}</title></head><body><h1>${title}</h1></body></html>\n`
  return { status, headers: { 'content-type': 'text/html', ...headers }, body }
}

export const redirect = (status: number, location: string) => page(status, undefined, { location })
