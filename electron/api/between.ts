import type { betweenCommands, PairRequest } from '../../shared/api/between.ts'
import type { Handlers } from '../../shared/api/define.ts'
import type { Realm } from '../../shared/app/realm.ts'
import { MINUTE_MS } from '../../shared/basics/time.ts'
import { pairJson } from '../../shared/findings/json.ts'
import { isFailing } from '../../shared/homeserver/destination.ts'
import type { Context } from '../core/app/context.ts'
import { checkStore } from '../core/store/checks.ts'
import type { AdminSession } from '../features/homeserver/session.ts'
import { unsavedResults } from '../features/status/unsaved.ts'
import { overriddenSettings } from './check.ts'

export function betweenHandlers(context: Context): Handlers<typeof betweenCommands> {
  return {
    'between.diagnose': (request) => diagnose(context, request),

    'between.run': async (request) => pairJson(await diagnose(context, request)),

    async 'between.reachIfBackingOff'({ homeserverId, server }) {
      const { reachIfBackingOff } = await import('../features/between/observe/backoff.ts')
      const connected = await loadConnectedHomeservers(context)
      return reachIfBackingOff(connected.monitor(homeserverId).admin, server)
    },
  }
}

async function diagnose(context: Context, { servers, realm, askWhy, shown }: PairRequest) {
  const { checkPair, readPair } = await import('../features/between/between.ts')
  const connected = await loadConnectedHomeservers(context)
  const names = readPair(...servers).map(({ name }) => name)
  const checked = shown && {
    server: shown.server,
    check: shown.keepsCheck ? recentCheck(context, realm, shown.server) : undefined,
    settings: overriddenSettings(shown, realm),
  }
  async function run(admin: AdminSession | null) {
    const pair = await checkPair(context, ...servers, {
      realm,
      admin,
      account: admin || realm === 'demo' ? null : connected.userAccountOf(names),
      about: shown?.server,
      mayAskWhy: askWhy,
      checked,
    })
    context.use(unsavedResults).addPair(realm, pair)
    return pair
  }
  await connected.resumed
  const admin = connected.adminSessionOf(realm, names)
  if (!admin && realm === 'demo')
    return (await import('../features/between/demo.ts')).withDemoAdmin(context, names, run)
  const pair = await run(admin)
  // The test may have cleared a backoff. If this reading fails, the homeserver's status says so.
  if (admin && pair.standing?.backoff && isFailing(pair.standing.backoff)) {
    const { pollSome } = await import('../features/homeserver/polls.ts')
    await pollSome(admin, [pair.standing.destination]).catch(() => undefined)
    context.events.emit('homeservers.changed', { id: admin.id })
  }
  return pair
}

function recentCheck(context: Context, realm: Realm, server: string) {
  const check = context.use(checkStore).latest(realm, server)
  return check && context.clock.now() - check.finishedAt < MINUTE_MS ? check : undefined
}

async function loadConnectedHomeservers(context: Context) {
  return context.use((await import('./homeservers.ts')).connectedHomeservers)
}
