import { spawn } from 'node:child_process'
import path from 'node:path'
import { createInterface } from 'node:readline'
import { afterAll, beforeAll, describe, it } from 'vitest'
import { LAPTOP, ROUTER } from '../../networks/addresses.ts'
import { homeFor, roomOf } from '../../networks/home.ts'
import { failingRow, insertDestinations } from '../../support/destinations.ts'
import { lacks } from '../../support/programs.ts'
import { startSynapse } from '../../support/synapse.ts'

const SILENT = Array.from({ length: 60 }, (_, index) => ({
  server: { name: `silent-${index}.test`, fault: 'connect.timeout', website: false },
  hintMs: 0,
}))

describe
  .skipIf(lacks("A homeserver's own address", 'unshare', 'nftables', 'synapse'))
  .concurrent('a real Synapse', () => {
    let synapse, admin
    beforeAll(async () => {
      synapse = await startSynapse({ tls: false })
      admin = await synapse.registerAdmin()
      insertDestinations(
        synapse,
        SILENT.map(({ server }) => failingRow(server.name)),
      )
    })
    afterAll(() => synapse?.stop())

    async function withSynapse(test, members = roomOf(1)) {
      const home = await homeFor(test, members)
      await home.bringIn(synapse.port)
      const destinations = (url, ...args) =>
        home.json(['destinations', ...args, '--homeserver', url], { env: { FEDLENS_TOKEN: admin.token } })
      return { home, destinations }
    }

    it.for([
      ['a search domain', 'synapse', []],
      ['a search domain, though another resolver was chosen', 'synapse', ['--dns', ROUTER]],
      ['the hosts file', 'nas.local', ['--dns', ROUTER]],
      ['a search domain, though there is a proxy', 'synapse', ['--proxy', `http://${ROUTER}:9`]],
    ])('is found by %s', async ([, host, flags], test) => {
      const { home, destinations } = await withSynapse(test)
      await home.addRecords({ name: 'synapse.home.test', type: 'A', data: ROUTER })
      await home.write('resolv.conf', `nameserver ${ROUTER}\nsearch home.test\n`)
      await home.write('hosts', `${ROUTER} nas.local\n`)
      test
        .expect((await destinations(`http://${host}:8008`, 'list', ...flags)).destinations)
        .toHaveLength(SILENT.length)
    })

    it('stays connected when the laptop moves to another network, with another resolver', async (test) => {
      const { home } = await withSynapse(test)
      await home.addRecords(
        { name: 'synapse.home.test', type: 'A', data: ROUTER },
        { name: 'synapse.work.test', type: 'A', data: '10.0.0.1' },
      )
      await home.write('resolv.conf', `nameserver ${ROUTER}\nsearch home.test\n`)
      const script = path.join(import.meta.dirname, '../../networks/stay-signed-in.ts')
      const [program, ...args] = [
        ...home.enter,
        process.execPath,
        script,
        home.dataDir,
        'http://synapse:8008',
        admin.token,
      ]
      const child = spawn(program, args, { stdio: ['pipe', 'pipe', 'inherit'] })
      test.onTestFinished(() => child.kill())
      const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]()
      const read = async (where) => (child.stdin.write(`${where}\n`), (await lines.next()).value)
      test.expect(await read('at home')).toBe('read at home')

      await home.onRouter('ip address add 10.0.0.1/24 dev lan')
      await home.rules({ in: [`ip daddr ${ROUTER} drop`], redirects: [`udp dport 53 dnat ip to ${home.dns}`] })
      await home.onLaptop(`ip address del ${LAPTOP}/24 dev wifi; ip address add 10.0.0.2/24 dev wifi`)
      await home.write('resolv.conf', 'nameserver 10.0.0.1\nsearch work.test\n')
      test.expect(await read('at work')).toBe('read at work')
    })

    it.for([
      ['across the uplink', '11.99.0.1'],
      ['on this network', ROUTER],
    ])('%s has a triage of nothing but silent servers call them dead', async ([, address], test) => {
      const { destinations } = await withSynapse(test, SILENT)
      const report = await destinations(`http://${address}:8008`, 'triage', '--timeout', '4')
      test
        .expect(report.destinations)
        .toMatchObject(SILENT.map(() => ({ outcome: 'unreachable', cause: 'connect.timeout' })))
    })

    it('is the control server that shows an outage during a triage', async (test) => {
      const { home, destinations } = await withSynapse(
        test,
        SILENT.map(({ server }) => ({ server: { name: server.name }, hintMs: 0 })),
      )
      const servers = 'ip daddr 11.2.0.0/16 drop'
      await home.rules({ in: [servers] })
      const triage = destinations('http://11.99.0.1:8008', 'triage', '--timeout', '4')
      await test.expect.poll(async () => (await home.seen()).queries.length).toBeGreaterThan(0)
      await home.rules({ in: [servers, 'ip daddr 11.99.0.1 drop'] })
      await test.expect
        .poll(async () => (await home.start(['sweeps', 'show', '1', '--json']).finished).stdout)
        .toContain('"to": null')
      await home.rules({})
      test.expect((await triage).sweep.counts).toMatchObject({ reachable: SILENT.length, unreachable: 0 })
    })
  })
