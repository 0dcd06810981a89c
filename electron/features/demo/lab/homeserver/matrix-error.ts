import { HTTPException } from 'hono/http-exception'

/** An error as Synapse words it, to throw from a route. */
export function matrixError(status: 400 | 401 | 403 | 404, errcode: string, error: string, extra = {}): HTTPException {
  return new HTTPException(status, { res: Response.json({ errcode, error, ...extra }, { status }) })
}
