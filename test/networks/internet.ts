// Runs in a network namespace of its own, which is a home router and the whole internet behind it.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import https from 'node:https'
import net from 'node:net'
import { pipeline } from 'node:stream'
import { createSecureContext } from 'node:tls'
import { startLab } from '../../electron/features/demo/lab/lab.ts'
import { ADDRESSES, layOut } from '../../electron/features/demo/lab/layout.ts'
import { LAPTOP, ROUTER, SEARCH_PAGE } from './addresses.ts'

const sh = (script, input) => execFileSync('sh', ['-ec', script], { input, encoding: 'utf8' })
sh('ip link set lo up')
const [servers] = await once(process, 'message')
const lab = await startLab(servers)
lab.preIssue()

// The lab's few addresses stand for what is behind each port. Here each becomes a /16, with an address for each server.
const KINDS = Object.values(ADDRESSES)
const rangeOf = (ip) => `11.${ip.split('.')[3]}`
servers.forEach((server, index) => {
  const { records } = layOut(server)
  const own = (ip) => `${rangeOf(ip)}.${Math.floor(index / 250)}.${1 + (index % 250)}`
  for (const { name } of records) lab.dns.remove(name)
  for (const record of records) {
    if (record.type === 'A') lab.dns.add({ ...record, data: own(record.data) })
    else lab.dns.add(record.type === 'AAAA' ? { ...record, data: `2a00:11::${(index + 1).toString(16)}` } : record)
    if (record.type === 'A' && server.isIpv6Only) lab.dns.remove(record.name)
  }
})

async function listen(options) {
  const server = https.createServer(options, (_request, response) => response.end('<h1>Please sign in</h1>'))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server.address().port
}
const portalCertificate = lab.issue(['portal.hotel.example'], 'self-signed')
const boxContexts = new Map()
function boxContextFor(name) {
  if (!boxContexts.has(name)) boxContexts.set(name, createSecureContext(lab.issue([name], 'untrusted')))
  return boxContexts.get(name)
}
const ports = {
  ...lab.ports,
  portal: await listen(portalCertificate),
  box: await listen({ SNICallback: (name, done) => done(null, boxContextFor(name)) }),
}

const laptop = spawn('unshare', ['--net', '--mount', 'sh', '-c', 'echo && exec cat'])
await once(laptop.stdout, 'data')
const onLaptop = (script, input) => sh(`nsenter -t ${laptop.pid} -n -m sh -ec '${script}'`, input)
const resolvConf = lab.write('resolv.conf', `nameserver ${ROUTER}\n`)
const hosts = lab.write('hosts', '127.0.0.1 localhost\n')
const ownFiles = `mount --bind ${resolvConf} /etc/resolv.conf; mount --bind ${hosts} /etc/hosts`

sh(`ip link add name lan type veth peer name wifi netns ${laptop.pid}
  ip address add ${ROUTER}/24 dev lan; ip address add 2a00:1::1/64 dev lan nodad; ip link set lan up
  ip route add local 11.0.0.0/8 dev lo; echo 1 > /proc/sys/net/ipv4/conf/all/route_localnet; ${ownFiles}`)
onLaptop(`ip link set lo up; ip address add ${LAPTOP}/24 dev wifi; ip link set wifi up
  ip route add default via ${ROUTER}; ${ownFiles}`)

const sent = KINDS.flatMap(({ ip, https: web, others }) =>
  [
    ['443', web],
    ['!= 443', others],
  ].map(([port, to]) => ({ to, match: `ip daddr ${rangeOf(ip)}.0.0/16 tcp dport ${port}` })),
)
const forward = [
  `ip daddr ${ROUTER} udp dport 53 dnat ip to ${lab.settings.dns}`,
  `ip daddr ${SEARCH_PAGE} tcp dport 443 dnat ip to 127.0.0.1:${ports.portal}`,
  ...sent.map(({ match, to }) => `${match} dnat ip to 127.0.0.1:${ports[to]}`),
]
const silence = sent.filter(({ to }) => to === 'silent').map(({ match }) => `${match} drop`)
const chain = (name, hook, rules = []) => `chain ${name} {\n type ${hook};\n ${rules.join('\n')}\n}`
const nft = (...lines) => sh('nft -f -', `${lines.join('\n')}\n`)
nft(
  'table inet net {',
  chain('in', 'filter hook prerouting priority -150'),
  chain('redirects', 'nat hook prerouting priority -110'),
  chain('out', 'filter hook postrouting priority 150'),
  ...['prerouting', 'output'].flatMap((hook) => [
    chain(`silence-${hook}`, `filter hook ${hook} priority -120`, silence),
    chain(`servers-${hook}`, `nat hook ${hook} priority -100`, forward),
  ]),
  '}',
)

/** A fifth of the servers. No list contains the random names that Fedlens looks up, whatever digits they end in. */
const ON_THE_LIST = /^(?!fedlens-).*\d[05]\.test$/

const DNS_FAULTS = {
  nothing: () => undefined,
  'refuses-srv': ({ name, type }) => (type === 'SRV' ? [{ name, type: 'REFUSED' }] : undefined),
  'search-page': ({ name }, isKnown) => (isKnown ? undefined : [{ name, type: 'A', data: SEARCH_PAGE }]),
  portal: ({ name }) => [{ name, type: 'A', data: SEARCH_PAGE }],
  'no-names': ({ name }) => [{ name, type: 'SERVFAIL' }],
  filter: ({ name }, _isKnown, data) => (ON_THE_LIST.test(name) ? [{ name, type: 'A', data }] : undefined),
}

const seen = { connections: [], queries: [] }
lab.events.on('connection', ({ sni }) => seen.connections.push(sni))
lab.events.on('query', ({ name }) => seen.queries.push(name))
const children = [laptop]

const requests = {
  /** Replaces the router's rules. `in` is what comes from the laptop, and `out` what goes to it. */
  rules: (chains) =>
    nft(
      ...['in', 'out', 'redirects'].map((name) => `flush chain inet net ${name}`),
      ...Object.entries(chains).flatMap(([name, rules]) =>
        rules.map((rule) => `add rule inet net ${name} ${name === 'out' ? 'oifname' : 'iifname'} lan ${rule}`),
      ),
    ),
  /** This process is the resolver too, so issuing certificates in mid-sweep would make lookups late. */
  issueBoxCertificates() {
    for (const { name, type } of servers.flatMap((server) => layOut(server).records))
      if (type === 'A') boxContextFor(name)
  },
  shape(kbit) {
    const queue = `root tbf rate ${kbit}kbit burst 8kb latency 300ms`
    sh(`tc qdisc replace dev lan ${queue}`)
    onLaptop(`tc qdisc replace dev wifi ${queue}`)
  },
  onLaptop,
  onRouter: sh,
  override: (how, argument) => void (lab.dns.override = (...query) => DNS_FAULTS[how](...query, argument)),
  addRecords: (...records) => lab.dns.add(...records),
  /** In place, since the laptop has these very files mounted. */
  write: (name, text) => writeFileSync({ 'resolv.conf': resolvConf, hosts }[name], text),
  /** What the laptop has sent and received. */
  bytes() {
    const { rx, tx } = JSON.parse(sh('ip -json -stats link show lan'))[0].stats64
    return { up: rx.bytes, down: tx.bytes }
  },
  seen: () => ({ connections: seen.connections.splice(0), queries: seen.queries.splice(0) }),
  /** Offers what is behind a Unix socket on a port of every address here. */
  async relay(port, socketFile) {
    const server = net.createServer((socket) => pipeline(socket, net.connect(socketFile), socket, () => undefined))
    await once(server.listen(port, '0.0.0.0'), 'listening')
  },
  async startProxy(program, ...settings) {
    const config = ['Port 3128', `Listen ${ROUTER}`, 'MaxClients 1000', ...settings].join('\n')
    children.push(spawn(program, ['-d', '-c', lab.write('proxy.conf', `${config}\n`)], { stdio: 'ignore' }))
    while (!sh('ss -ltn').includes(':3128')) await new Promise((resolve) => setTimeout(resolve, 20))
  },
}

process.on('message', async ({ id, name, args }) => {
  try {
    process.send({ id, value: await requests[name](...args) })
  } catch (error) {
    process.send({ id, error: String(error) })
  }
})
process.on('disconnect', async () => {
  for (const child of children) child.kill('SIGKILL')
  await lab.close()
  process.exit()
})
process.send({
  requests: Object.keys(requests),
  laptopPid: laptop.pid,
  caFile: lab.settings.caFile,
  ports,
  dns: lab.settings.dns,
})
