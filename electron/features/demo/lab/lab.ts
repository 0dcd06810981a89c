import { EventEmitter } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import path from 'node:path'
import { setImmediate } from 'node:timers/promises'
import { TLSSocket } from 'node:tls'
import type { Settings } from '../../../../shared/app/settings.ts'
import { CertificateAuthority, type CertificateKind } from './certificates.ts'
import { DnsServer } from './dns-server.ts'
import { connectToRules, LAB_IP, LAB_IPV6, layOut, type LabSite } from './layout.ts'
import { startListeners, type TlsListener } from './listeners.ts'
import { readRequest, respond } from './respond.ts'
import type { LabRequest, LabServer } from './server.ts'

/** `server` is the lab server that it was for, if any; `sni` is null where the client sent none. */
export interface SeenConnection {
  server: string | null
  sni: string | null
  listener: TlsListener
}
export type SeenRequest = SeenConnection & LabRequest & { host: string }
export interface SeenQuery {
  name: string
  type: string
}

export type Lab = Awaited<ReturnType<typeof startLab>>

const siteKey = (listener: TlsListener, name: string) => `${listener === 'web6' ? 'web' : listener} ${name}`

/** A federation on loopback: real DNS and real TLS, with no root and no internet. */
export async function startLab(population: readonly LabServer[] = []) {
  const authority = new CertificateAuthority()
  const dns = new DnsServer()
  const events = new EventEmitter<{ connection: [SeenConnection]; request: [SeenRequest]; query: [SeenQuery] }>()
  const servers = new Map<string, LabServer>()
  const byHost = new Map<string, LabSite>()
  const bySni = new Map<string, LabSite>()
  const open = new Map<TLSSocket, string | null>()

  function remove(name: string): void {
    const server = servers.get(name)
    if (!server) return
    servers.delete(name)
    const { records, sites } = layOut(server)
    for (const record of records) dns.remove(record.name)
    for (const site of sites) {
      byHost.delete(siteKey(site.listener, site.host))
      bySni.delete(siteKey(site.listener, site.tlsName))
    }
    for (const [socket, owner] of open) if (owner === name) socket.destroy()
  }

  function set(server: LabServer): void {
    remove(server.name)
    servers.set(server.name, server)
    const { records, sites } = layOut(server)
    dns.add(...records)
    for (const site of sites) {
      byHost.set(siteKey(site.listener, site.host), site)
      bySni.set(siteKey(site.listener, site.tlsName), site)
    }
  }
  population.forEach(set)

  const listeners = await startListeners({
    fallback: { cert: authority.issueDefault([LAB_IP, LAB_IPV6]), key: authority.keyPem },
    contextFor(listener, sni) {
      const site = bySni.get(siteKey(listener, sni))
      return site && authority.contextFor(sni, site.certificate)
    },
    onConnection(listener, socket) {
      const sni = socket.servername || null
      const server = bySni.get(siteKey(listener, sni ?? ''))?.server.name ?? null
      open.set(
        socket.on('close', () => open.delete(socket)),
        server,
      )
      events.emit('connection', { server, sni, listener })
    },
    async onRequest(listener, incoming, response) {
      const { host = '' } = incoming.headers
      const hosts =
        listener === 'federation' ? [host] : [host, host.endsWith(':443') ? host.slice(0, -4) : `${host}:443`]
      const site = hosts.map((name) => byHost.get(siteKey(listener, name))).find(Boolean)
      const request = await readRequest(site, incoming, response)
      const sni = (incoming.socket instanceof TLSSocket && incoming.socket.servername) || null
      events.emit('request', { server: site?.server.name ?? null, sni, listener, host, ...request })
      await respond(site, request, response, listener === 'web6')
    },
  })

  const dir = mkdtempSync(path.join(tmpdir(), 'fedlens-lab-'))
  let fileCount = 0
  function write(name: string, content: string): string {
    const file = path.join(dir, name)
    writeFileSync(file, content, { mode: 0o600 })
    return file
  }

  const settings = {
    dns: await dns.listen(({ name, type }) => events.emit('query', { name, type })),
    caFile: write('ca.pem', authority.rootPem),
    allowPrivate: true,
    connectTo: connectToRules(listeners.ports),
  } satisfies Partial<Settings>
  const rules = settings.connectTo.flatMap((rule) => ['--connect-to', rule])

  return {
    /** What a probe needs to reach the lab. */
    settings: settings as typeof settings & Partial<Settings>,
    /** The same, for the command line. */
    flags: ['--dns', settings.dns, '--ca', settings.caFile, '--allow-private', ...rules],
    /** The real ports on 127.0.0.1 that `connectTo` leads to. */
    ports: listeners.ports,
    /** Takes raw records, and the share of queries to drop. */
    dns,
    events,
    /** A folder that lasts as long as the lab. */
    dir,
    /** Writes a file there, and returns its path. */
    write,
    get: (name: string) => servers.get(name),
    /** Adds a server, or replaces the one of that name and cuts its connections. */
    set,
    remove,

    /** Everything that the lab sees from now on. Nothing is kept unless this is called. */
    record() {
      const seen = { connections: [] as SeenConnection[], requests: [] as SeenRequest[], queries: [] as SeenQuery[] }
      events.on('connection', (connection) => seen.connections.push(connection))
      events.on('request', (request) => seen.requests.push(request))
      events.on('query', (query) => seen.queries.push(query))
      return seen
    },

    /** A certificate chain and key for a program outside the lab. */
    issue(names: readonly string[], kind?: CertificateKind) {
      const [cert, key, id] = [authority.issue(names, kind), authority.keyPem, ++fileCount]
      return { cert, key, certFile: write(`${id}.crt`, cert), keyFile: write(`${id}.key`, key) }
    },

    /** Signs every certificate now, rather than at its first handshake. */
    preIssue(): void {
      for (const site of bySni.values()) authority.chainFor(site.tlsName, site.certificate)
    },

    /** Does all that a site's first handshake would, so that the first of two timed runs is not the one to pay. */
    async warmUp(): Promise<void> {
      for (const site of bySni.values()) {
        authority.contextFor(site.tlsName, site.certificate)
        await setImmediate()
      }
    },

    async close(): Promise<void> {
      await Promise.all([listeners.close(), dns.close()])
      rmSync(dir, { recursive: true, force: true })
    },
  }
}
