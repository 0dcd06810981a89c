// Every fault that the tests of `between` and `room` build on two real Synapses, as a user meets it.
import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { hostOf, link } from '../rooms/links.ts'
import { CORRECT_SITES } from '../support/proxies.ts'
import { startSilence } from '../support/silence.ts'
import { until } from '../support/until.ts'
import { behindNginx, redirecting } from './others.ts'
import { OUTBOUND_FAULTS } from './outbound-faults.ts'
import { acquaint, deliver, joins, outage } from './truth.ts'

const OVER_A_MINUTE_MS = 61_000

const state = (type, content) => ({ initial_state: [{ type, state_key: '', content }] })
const passing = (upstream) => `location /_matrix { proxy_pass http://${upstream}; client_max_body_size 50M; }`

/** The user's homeserver has tried to join a room on the other, so its log has the failure. */
async function atFirstContact(own, peer, more = {}) {
  const room = await peer.admin.createRoom()
  await joins(own, peer)
  return { own, peer, room: link(room, peer), ...more }
}

async function afterMeeting(own, peer, spoil) {
  const room = await acquaint(peer, own)
  await spoil(room)
  await own.admin.send(room, 'lost')
  return { own, peer, room: link(room, peer) }
}

const hasBackedOff = async (scene) => (await until(async () => (await scene.own.backoffs()).length > 0), scene)
const isTooLate = async (scene) => (await sleep(OVER_A_MINUTE_MS), scene)

/** Each test of these waits out Synapse's timeouts. */
const isSilent = ({ name }) => /never answers|loses everything/.test(name)

const outboundRows = OUTBOUND_FAULTS.flatMap((fault) => [
  {
    name: `${fault.name}, at first contact`,
    code: fault.code,
    side: 'own',
    from: isSilent(fault) ? ['name'] : ['name', 'room', 'log'],
    async build({ add, peer }) {
      const own = await add({ sees: fault.sees?.(peer), config: fault.config?.() })
      return isSilent(fault) ? { own, peer } : atFirstContact(own, peer)
    },
  },
  /roots|blacklist|allow-list/.test(fault.name) && {
    name: `${fault.name}, after the two have met`,
    code: fault.code,
    side: 'own',
    from: ['room'],
    async build({ add, peer }) {
      const own = await add()
      return afterMeeting(own, peer, () => own.restartWith(fault.config()))
    },
  },
])

/** A room on the other server that the user is not in. */
const refusing = (name, code, options, side = null) => ({
  name,
  code,
  side,
  from: ['room'],
  async build({ home: own, peer }) {
    return { own, peer, room: link(await peer.admin.createRoom(options(own, peer)), peer) }
  },
})

/** The other server is behind an nginx with this site. */
const proxied = (name, code, site, from, room) => ({
  name,
  code,
  side: 'peer',
  from,
  async build({ world, home: own }) {
    const peer = await behindNginx(world, (upstream) => site(upstream, own))
    const id = await peer.admin.createRoom({ room_alias_name: 'garden' })
    return { own, peer, settings: peer.settings, room: room?.(peer) ?? link(id, peer) }
  },
})

const losing = (status) => (upstream) =>
  `location ~ ^/_matrix/federation/v1/query/directory { return ${status}; } ${passing(upstream)}`
const alias = (peer) => `#garden:${peer.serverName}`

/**
 * - `code` is the true cause, and `side` the server whose admin must act: `own`, `peer`, or null for neither.
 * - `from` is what the user pastes: their own server's `name`, the `peer`'s name, a `room` link, or their `log`.
 * - `build` gives `own` and `peer`, the `room` link, and any `settings` that lead this computer to the same places.
 *   Its `home` and `peer` are healthy, and shared with other rows.
 */
export const TWO_SERVER_FAULTS = [
  {
    name: 'a sender that never ran',
    code: 'federation.not-sending',
    side: 'own',
    from: ['name', 'room'],
    async build({ add, peer }) {
      const own = await add({ config: { send_federation: false } })
      const room = await own.admin.createRoom()
      await peer.admin.join(room, own.serverName)
      await own.admin.send(room, 'lost')
      return isTooLate({ own, peer, room: link(room, own) })
    },
  },
  {
    name: 'a sender worker that has stopped',
    code: 'federation.not-sending',
    side: 'own',
    from: ['name'],
    async build({ add, peer }) {
      const own = await add()
      return isTooLate(
        await afterMeeting(own, peer, () => own.restartWith({ federation_sender_instances: ['sender1'] })),
      )
    },
  },
  ...outboundRows.filter(Boolean),
  {
    name: 'an outbound fault of a server with no public client API',
    code: 'outbound.dns',
    side: 'own',
    from: ['name'],
    build: async ({ add, peer }) => ({
      own: await add({ resources: ['federation'], sees: { [peer.serverName]: [] } }),
      peer,
    }),
  },
  {
    name: 'a backoff from a server that is back',
    code: 'backoff.active',
    side: 'own',
    from: ['name'],
    async build({ add }) {
      const [own, peer] = await Promise.all([add(), add({ resources: ['federation'] })])
      await outage(own, peer, await acquaint(own, peer))
      return { own, peer }
    },
  },
  {
    name: 'another installation at the public address',
    code: 'keys.other-installation',
    side: 'own',
    from: ['name'],
    async build({ world, add, peer }) {
      const name = await world.newName()
      const [, own] = await Promise.all([add({ name }), add({ name: { ...name, port: undefined }, tls: false })])
      return { own, peer }
    },
  },
  {
    name: 'another installation, while the other server has the true keys',
    code: 'keys.other-installation',
    side: 'own',
    from: ['name'],
    async build({ add }) {
      const [own, peer] = await Promise.all([add(), add()])
      await acquaint(own, peer)
      const impostor = await add({ name: { serverName: own.serverName } })
      peer.see({ [own.serverName]: [impostor.port] })
      await peer.restart()
      return { own, peer, settings: { connectTo: [`127.0.0.1:${own.port}:127.0.0.1:${impostor.port}`] } }
    },
  },
  {
    name: 'a key that was replaced under its ID',
    code: 'keys.changed',
    side: 'own',
    from: ['name', 'room', 'log'],
    async build({ add, peer }) {
      const own = await add()
      const [algorithm, version] = readFileSync(own.signingKeyFile, 'utf8').split(' ')
      const replace = () => (
        writeFileSync(own.signingKeyFile, `${algorithm} ${version} ${'B'.repeat(43)}\n`),
        own.restart()
      )
      return hasBackedOff(await afterMeeting(own, peer, replace))
    },
  },
  {
    name: 'a server that is down',
    code: 'connect.refused',
    side: 'peer',
    from: ['name', 'peer', 'room', 'log'],
    async build({ add }) {
      const [own, peer] = await Promise.all([add(), add()])
      return hasBackedOff(await afterMeeting(own, peer, () => peer.stop()))
    },
  },
  {
    name: 'a filtered port',
    code: 'connect.timeout',
    side: 'own',
    from: ['name'],
    async build({ world, add, peer }) {
      const [own, silence] = [await add(), world.keep(await startSilence())]
      world.place(own.serverName, [silence.port])
      return { own, peer, settings: { ...redirecting(own, silence.port), timeoutSeconds: 10 } }
    },
  },
  {
    name: "the other server's allow-list",
    code: 'federation.allow-list',
    side: 'peer',
    from: ['name', 'room', 'log'],
    async build({ add }) {
      const [own, peer] = await Promise.all([
        add(),
        add({ config: { federation_domain_whitelist: ['elsewhere.test'] } }),
      ])
      return atFirstContact(own, peer)
    },
  },
  proxied(
    'a proxy that rewrites paths',
    'proxy.rewrites-path',
    (upstream) => `location /_matrix/ { proxy_pass http://${upstream}/_matrix/; client_max_body_size 50M; }`,
    ['name', 'peer', 'room'],
  ),
  proxied(
    'a firewall that turns away only this homeserver',
    'http.challenge',
    (upstream, own) =>
      `if ($http_authorization ~ "origin=.${own.serverName}") { return 403; } ${CORRECT_SITES.nginx(upstream)}`,
    ['name', 'room'],
  ),
  proxied('a proxy that loses alias lookups', 'http.route-missing', losing(404), ['room'], alias),
  proxied('alias lookups that go to a dead worker', 'http.bad-gateway', losing(502), ['room'], alias),
  proxied(
    'a website in place of the homeserver',
    'http.not-matrix',
    () => 'location / { return 404; }',
    ['room'],
    alias,
  ),

  refusing('an ACL', 'room.acl-denies', (own) => state('m.room.server_acl', { allow: ['*'], deny: [hostOf(own)] })),
  refusing('a room that does not federate', 'room.not-federated', () => ({
    creation_content: { 'm.federate': false },
  })),
  refusing('a room for invited users', 'room.invite-only', () => ({ preset: 'private_chat' })),
  refusing('a room to knock on', 'room.invite-only', () => state('m.room.join_rules', { join_rule: 'knock' })),
  refusing('a restricted room', 'room.invite-only', () =>
    state('m.room.join_rules', {
      join_rule: 'restricted',
      allow: [{ type: 'm.room_membership', room_id: '!a:b.test' }],
    }),
  ),
  refusing(
    'an unknown room version',
    'room.version-unsupported',
    () => ({ room_version: 'org.matrix.msc1767.10' }),
    'own',
  ),
  {
    name: 'a ban',
    code: 'room.banned',
    side: null,
    from: ['room'],
    async build({ home: own, peer }) {
      const room = await peer.admin.createRoom()
      await peer.admin.moderate(room, 'ban', own.admin.id)
      return { own, peer, room: link(room, peer) }
    },
  },
  {
    name: 'a room that the homeserver blocks',
    code: 'room.blocked',
    side: 'own',
    from: ['room'],
    async build({ home: own, peer }) {
      const room = await peer.admin.createRoom()
      await own.admin.request('PUT', `/_synapse/admin/v1/rooms/${room}/block`, { block: true })
      return { own, peer, room: link(room, peer) }
    },
  },
  {
    name: 'an alias that does not exist',
    code: 'room.alias-not-found',
    side: null,
    from: ['room'],
    build: ({ home: own, peer }) => ({ own, peer, room: `#nothing:${peer.serverName}` }),
  },
  {
    name: 'a link with no server',
    code: 'room.no-servers',
    side: null,
    from: ['room'],
    build: async ({ home: own, peer }) => ({ own, peer, room: link(await peer.admin.createRoom()) }),
  },
  {
    name: 'an ACL in a joined room',
    code: 'room.acl-denies',
    side: null,
    from: ['room'],
    async build({ home: own, peer }) {
      const room = await acquaint(peer, own)
      await peer.admin.setState(room, 'm.room.server_acl', { allow: ['*'], deny: [hostOf(own)] })
      const acl = `/_matrix/client/v3/rooms/${room}/state/m.room.server_acl/`
      await until(() => own.admin.request('GET', acl).catch(() => false))
      return { own, peer, room: link(room, peer) }
    },
  },
  {
    name: 'a room that was upgraded',
    code: 'room.upgraded',
    side: null,
    from: ['room'],
    async build({ home: own, peer }) {
      const room = await acquaint(peer, own)
      await peer.admin.request('POST', `/_matrix/client/v3/rooms/${room}/upgrade`, { new_version: '12' })
      await deliver(peer, own, room)
      return { own, peer, room: link(room, peer) }
    },
  },
  {
    name: 'a server that has lost the room',
    code: 'room.behind',
    // A server that has left the room, in an event that never arrived, gives the same answers.
    side: null,
    from: ['room'],
    async build({ add, home: own }) {
      const peer = await add()
      const room = await acquaint(peer, own)
      await peer.stop()
      for (const suffix of ['', '-wal', '-shm']) rmSync(peer.databaseFile + suffix, { force: true })
      await peer.restart()
      return { own, peer, room: link(room, peer) }
    },
  },
]
