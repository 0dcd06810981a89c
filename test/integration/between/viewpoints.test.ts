import { afterAll, beforeAll, describe, it } from 'vitest'
import { between, failing, gistOf, HEALTHY } from '../../pairs/ask.ts'
import { logged } from '../../pairs/logs.ts'
import { behindNginx, dendrite, redirecting } from '../../pairs/others.ts'
import { acquaint, joins } from '../../pairs/truth.ts'
import { openWorld } from '../../pairs/world.ts'
import { saveObservationsIn } from '../../replay/record.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { CORRECT_SITES } from '../../support/proxies.ts'
import { startSilence } from '../../support/silence.ts'

const SLOW = { concurrent: true, timeout: 400_000 }

let world, peer

const unknownOneWay = (directions) => ({ ...HEALTHY, conclusive: false, directions })

saveObservationsIn('between')

describe.skipIf(lacks('The viewpoints of real homeservers', 'synapse', 'nginx', 'dendrite', 'unshare'))(
  'between',
  () => {
    beforeAll(async () => {
      world = await openWorld()
      peer = await world.add({ name: await world.newName('localhost') })
    })
    afterAll(() => world?.close())

    it.for([
      ['hidden profiles', { allow_profile_lookup_over_federation: false }],
      ['profiles that need a token', { require_auth_for_profile_requests: true }],
      [
        'profiles for room-mates alone',
        { require_auth_for_profile_requests: true, limit_profile_requests_to_users_who_share_rooms: true },
      ],
      ['an allow-list that has the other', () => ({ federation_domain_whitelist: [peer.serverName] })],
    ])('raises no alarm over %s', SLOW, async ([, config], { expect }) => {
      const own = await world.add({ config: typeof config === 'function' ? config() : config })
      expect(gistOf(await between(world, own, peer))).toEqual(HEALTHY)
      expect(gistOf(await between(world, own, peer, { as: own, yes: true }))).toEqual(HEALTHY)
      expect(gistOf(await between(world, peer, own, { as: peer }))).toEqual(HEALTHY)
      await acquaint(own, peer)
      expect([await logged(own), await logged(peer, { about: own })]).toEqual([[], []])
      await own.stop()
    })

    it('raises no alarm over a name with capitals', SLOW, async ({ expect }) => {
      const own = await world.add({ name: await world.newName('Capital.test') })
      expect(gistOf(await between(world, peer, own))).toEqual(HEALTHY)
      expect(gistOf(await between(world, own, peer, { as: own }))).toEqual(HEALTHY)
      expect([await logged(own), await logged(peer, { about: own })]).toEqual([[], []])
    })

    it('raises no alarm over a proxy that hides profiles', SLOW, async ({ expect }) => {
      const own = await behindNginx(
        world,
        (upstream) => `location ~ /profile { return 403; } ${CORRECT_SITES.nginx(upstream)}`,
      )
      expect(gistOf(await between(world, own, peer, { settings: own.settings }))).toEqual(HEALTHY)
      await acquaint(own, peer)
    })

    it('calls a side unknown whose client API is not proxied, until its admin signs in', SLOW, async ({ expect }) => {
      const own = await world.add({ resources: ['federation'] })
      const report = await between(world, own, peer)
      expect(gistOf(report)).toEqual(unknownOneWay(['unknown', 'ok']))
      expect(report.checks.map(({ capabilities }) => capabilities.outbound)).toEqual(['unknown', 'ok'])
      expect(gistOf(await between(world, own, peer, { as: own }))).toEqual(HEALTHY)
      await acquaint(own, peer)
    })

    it('finds an outbound fault of such a side, and of one that wants a token', SLOW, async ({ expect }) => {
      for (const options of [{ resources: ['federation'] }, { config: { require_auth_for_profile_requests: true } }]) {
        const own = await world.add({ ...options, sees: { [peer.serverName]: 'silence' } })
        expect(gistOf(await between(world, own, peer))).toEqual(
          failing('outbound.unreachable', own, ['broken', 'broken']),
        )
        await own.stop()
      }
    })

    it('asks Dendrite too, on either side', SLOW, async ({ expect }) => {
      const other = await dendrite(world)
      expect(gistOf(await between(world, other, peer))).toEqual(HEALTHY)
      expect(gistOf(await between(world, peer, other, { as: peer, yes: true }))).toEqual(HEALTHY)
    })

    it(
      "takes Dendrite's error over hidden profiles for no fault, and finds its outbound fault",
      SLOW,
      async ({ expect }) => {
        const config = { allow_profile_lookup_over_federation: false }
        const [other, hidden, unfindable] = await Promise.all([
          dendrite(world),
          world.add({ name: await world.newName('localhost'), config }),
          // Dendrite has no DNS here.
          world.add(),
        ])
        expect(gistOf(await between(world, other, hidden))).toEqual(unknownOneWay(['unknown', 'ok']))
        const report = await between(world, other, unfindable)
        expect(gistOf(report)).toEqual(failing('outbound.unreachable', other, ['broken', 'broken']))
      },
    )

    it('gives the homeservers the last word over this computer', SLOW, async ({ expect }) => {
      const own = await world.add()
      const settings = redirecting(own, await reservePort())
      const report = await between(world, own, peer, { settings })
      expect(gistOf(report)).toEqual(unknownOneWay(['unknown', 'ok']))
      expect(report.checks[0]).toMatchObject({
        verdict: 'failing',
        conclusive: false,
        capabilities: { joins: 'unknown' },
      })
      expect(report.findings.map(({ code }) => code)).toEqual(['viewpoint.differs'])
      expect(gistOf(await between(world, own, peer, { settings, as: own }))).toEqual(HEALTHY)
    })

    it('blames nobody where this computer reaches neither, and may not look', SLOW, async ({ expect }) => {
      const other = await world.newName('localhost')
      const report = await between(world, peer, other, { settings: { allowPrivate: false, dns: null } })
      expect(gistOf(report)).toMatchObject({
        verdict: 'failing',
        conclusive: false,
        directions: ['unknown', 'unknown'],
      })
      expect(report.findings.map(({ code, side }) => [code, side])).toEqual(Array(2).fill(['address.private', null]))
    })

    it('blames a server that is down, and not the sender', SLOW, async ({ expect }) => {
      const down = await world.newName()
      const report = await between(world, peer, down, { as: peer, yes: true })
      expect(gistOf(report)).toEqual(failing('connect.refused', down, ['broken', 'unknown']))
      expect(report.handover.message).toContain(report.findings[0].remedy.advice)
      expect(await peer.backoffs()).not.toContain(down.serverName)
    })

    it('blames a filtered port, though it makes both directions time out', SLOW, async ({ expect }) => {
      const silence = world.keep(await startSilence())
      const own = await world.add()
      world.place(own.serverName, [silence.port])

      const settings = { ...redirecting(own, silence.port), timeoutSeconds: 10 }
      const report = await between(world, own, peer, { as: own, yes: true, settings })
      expect(gistOf(report)).toEqual(failing('connect.timeout', own, ['broken', 'broken']))
      expect(await joins(own, peer)).toBe(false)
    })

    it('keeps a fault that a profile lookup passes, and a join does not', SLOW, async ({ expect }) => {
      const own = await behindNginx(
        world,
        (upstream) => `location /_matrix/ { proxy_pass http://${upstream}/_matrix/; client_max_body_size 50M; }`,
      )
      const report = await between(world, peer, own, { settings: own.settings })
      expect(gistOf(report)).toEqual(failing('proxy.rewrites-path', own, ['broken', 'ok']))
      expect([await joins(peer, own), await joins(own, peer)]).toEqual([false, true])
    })

    it('finds a firewall that turns away the other homeserver, and not this computer', SLOW, async ({ expect }) => {
      const rule = `if ($http_authorization ~ "origin=.${peer.serverName}") { return 403; }`
      const own = await behindNginx(world, (upstream) => `${rule} ${CORRECT_SITES.nginx(upstream)}`)
      const report = await between(world, peer, own, { settings: own.settings })
      expect(gistOf(report).problems[0]).toBe(`error http.challenge ${own.serverName}`)
      expect(await joins(peer, own)).toBe(false)
    })
  },
)
