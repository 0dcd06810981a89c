import { DnsServer } from '../../../electron/features/demo/lab/dns-server.ts'
import { requestsWith } from '../../support/synapse-lines.ts'
import { completeSetUp } from '../catalogue.ts'
import { deploy } from './deployment.ts'
import { visit } from './visit.ts'
import { startVisitor } from './visitor.ts'

/** A resolver and a visitor, for one scenario at a time. Several lanes run side by side on the same homeservers. */
export async function openLane(homeservers, number = 0) {
  const server = new DnsServer()
  const dns = { server, address: await server.listen(() => undefined) }
  let visitor = null
  let sharedRoom = null
  let hasStaleCaches = false

  async function withDeployment(setUp, work) {
    const deployment = await deploy(setUp, homeservers, dns, number)
    try {
      return await work(deployment)
    } finally {
      await deployment.close()
    }
  }

  /** A message can be tried where a join fails only in a room that was joined while all was well. */
  async function joinSharedRoom() {
    const setUp = completeSetUp()
    const [started, host] = await Promise.all([visitor ?? startVisitor(dns), homeservers.get(setUp.homeserver)])
    visitor = started
    const room = await host.user.createRoom()
    await withDeployment(setUp, async (deployment) => {
      visitor.show(deployment.places)
      await visitor.user.join(room, host.serverName)
      // This answers only once the join has fetched the room's whole state.
      await visitor.user.request('GET', `/_matrix/client/v3/rooms/${room}/members`)
    })
    return room
  }

  return {
    withDeployment,

    /** Call this before deploying the set-up of a visit. */
    async prepareVisitor() {
      sharedRoom ??= await joinSharedRoom()
    },

    /** What works for the visitor, or with `isBack` for the examined server's own user. */
    async visit(setUp, deployment, actions, { isFirstContact = false, isBack = false } = {}) {
      const isItself = setUp.homeserver.name === setUp.server
      const examined = await homeservers.get(isItself ? setUp.homeserver : { name: setUp.server })
      // Before any restart, since a Synapse that starts sends its undelivered messages, and remembers where that failed.
      visitor.show(deployment.places)
      if (!isBack) {
        if (isFirstContact || hasStaleCaches) await visitor.forget()
        hasStaleCaches = isFirstContact
      }
      const [guest, host] = isBack ? [examined, visitor] : [visitor, examined]
      return visit({ guest, host, sharedRoom }, actions, deployment)
    },

    /** Runs `work`, and gives what the visitor logged meanwhile, and the examined Synapse about this lane's requests. */
    async logging(setUp, work) {
      const host = await homeservers.get(setUp.homeserver)
      const [fromVisitor, fromHost] = [visitor?.log().length, host.log?.().length]
      const result = await work()
      const logs = {
        visitor: visitor?.log().slice(fromVisitor),
        host:
          host.log &&
          requestsWith(
            host.log().slice(fromHost),
            host.portsOf(number).map((port) => `access.http.${port} `),
          ),
      }
      return { result, logs }
    },

    close: () => Promise.all([visitor?.stop(), server.close()]),
  }
}
