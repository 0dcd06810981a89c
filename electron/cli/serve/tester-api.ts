import { Hono } from 'hono'
import pLimit from 'p-limit'
import type { Context } from '../../core/app/context.ts'
import { UNSIGNED } from '../../core/app/networks.ts'
import { checkServer } from '../../features/check/check.ts'
import { testerReport } from '../../features/check/tester-report.ts'

const MAX_RUNNING = 8
const MAX_WAITING = 200

const CORS = {
  'access-control-allow-origin': '*',
  'access-control-allow-methods': 'GET, OPTIONS',
  'access-control-allow-headers': 'Origin, X-Requested-With, Content-Type, Accept',
}

/** The HTTP API of matrix-org/matrix-federation-tester. It takes no token, so its checks never use the signing key. */
export function testerRoutes(context: Context): Hono {
  const limit = pLimit(MAX_RUNNING)
  const settings = { ...UNSIGNED, ignoreBackoff: false }

  const routes = new Hono()

  routes.on('ALL', ['/api/report', '/api/federation-ok'], async (c) => {
    // Any web page may read the tester's answers. That must not give it a view into a private network.
    const headers = context.settings().allowPrivate ? {} : CORS
    if (c.req.method === 'OPTIONS') return c.body(null, 200, headers)
    if (c.req.method !== 'GET') return c.text('Unsupported method', 405, headers)
    const server = c.req.query('server_name')
    if (!server) return c.text('Missing server_name parameter', 400, headers)
    if (limit.pendingCount >= MAX_WAITING) return c.text('Too many checks are waiting', 429, headers)

    try {
      const report = testerReport(await limit(() => checkServer(context, server, { settings })))
      if (c.req.path === '/api/report') return c.json(report, 200, headers)
      return c.text(report.FederationOK ? 'GOOD' : 'BAD', 200, headers)
    } catch (error) {
      return c.text(`Error generating report: ${context.explain(error).message}`, 500, headers)
    }
  })
  return routes
}
