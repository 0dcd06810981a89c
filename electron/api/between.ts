import type { betweenCommands, PairRequest } from '../../shared/api/between.ts'
import type { Handlers } from '../../shared/api/define.ts'
import type { Realm } from '../../shared/app/realm.ts'
import { MINUTE_MS } from '../../shared/basics/time.ts'
import { pairJson } from '../../shared/findings/json.ts'
import type { Context } from '../core/app/context.ts'
import { checkStore } from '../core/store/checks.ts'
import { pairStore } from '../core/store/pairs.ts'
import type { Link } from '../features/homeserver/link.ts'
import { settingsFrom } from './check.ts'

function recentCheck(context: Context, realm: Realm, server: string) {
  const check = context.use(checkStore).latest(realm, server)
  return check && context.clock.now() - check.finishedAt < MINUTE_MS ? check : undefined
}

async function diagnose(context: Context, { servers, realm, askWhy, shown }: PairRequest) {
  const [{ checkPair, readPair }, { connections }] = await Promise.all([
    import('../features/between/between.ts'),
    import('./connections.ts'),
  ])
  const names = readPair(...servers).map(({ name }) => name)
  const checked = shown && {
    server: shown.server,
    check: shown.keepsCheck ? recentCheck(context, realm, shown.server) : undefined,
    settings: settingsFrom(shown, realm),
  }
  const run = (link: Link | null) => checkPair(context, ...servers, { realm, link, mayAskWhy: askWhy, checked })
  await context.use(connections).resumed
  const link = context.use(connections).linkOf(realm, names)
  if (link || realm === 'own') return run(link)
  return (await import('../features/between/demo.ts')).withDemoLink(context, names, run)
}

export const betweenHandlers: (context: Context) => Handlers<typeof betweenCommands> = (context) => ({
  'between.diagnose': (request) => diagnose(context, request),

  'between.run': async (request) => pairJson(await diagnose(context, request)),

  async 'between.reachIfHeld'({ homeserverId, server }) {
    const [{ reachIfHeld }, { connections }] = await Promise.all([
      import('../features/between/observe/held.ts'),
      import('./connections.ts'),
    ])
    return reachIfHeld(context.use(connections).monitor(homeserverId).link, server)
  },

  'between.latest': ({ server, other, realm }) => context.use(pairStore).latest(realm, server, other),
})
