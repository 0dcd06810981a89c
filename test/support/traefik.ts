import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { startDaemon } from './daemon.ts'
import { reservePort } from './ports.ts'
import { programs } from './programs.ts'
import { scratchDir } from './scratch.ts'

/** Traefik listens before it has read its providers. This route needs both of them. */
const READY = [
  'traefik.http.routers.ready.rule=Path(`/ready`)',
  'traefik.http.routers.ready.service=ping@internal',
  'traefik.http.routers.ready.middlewares=ready@file',
  'traefik.http.services.ready.loadbalancer.server.port=1',
]

const containerOf = (name, labels) => ({
  Id: name,
  Name: `/${name}`,
  State: { Running: true, Status: 'running' },
  Config: { Labels: Object.fromEntries(labels.map((label) => label.split(/=(.*)/, 2))) },
  NetworkSettings: { Networks: { bridge: { IPAddress: '127.0.0.1' } } },
})

/** The part of Docker's API that Traefik reads, so that it takes labels as an admin would paste them. */
async function serveContainers(containers) {
  const server = createServer(({ url }, response) => {
    response.writeHead(200, { 'content-type': 'application/json', 'api-version': '1.47' })
    if (url.includes('/events')) return response.flushHeaders()
    const one = containers().find(({ Id }) => url.includes(`/containers/${Id}/`))
    response.end(
      JSON.stringify(url.includes('/containers/json') ? containers().map(({ Id }) => ({ Id })) : (one ?? {})),
    )
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server
}

/**
 * A real Traefik with the entry point `websecure` at `port`, and `federation` too in `entryPoints`. `site` has a line for each label of the
 * homeserver's container and for each flag. Labels named `worker-…` get a container each.
 * Without `pem` it serves its built-in certificate. With `isBySni` it does so for the names that `pem` lacks.
 */
export async function startTraefik(pem, site, { isBySni = false } = {}) {
  const [dir, port] = [scratchDir(), await reservePort()]
  const entryPoints = { websecure: port, federation: await reservePort() }
  const file = path.join(dir, 'dynamic.yml')
  const certificate = pem && { certFile: pem.cert, keyFile: pem.key }
  const tls =
    pem && (isBySni ? { certificates: [certificate] } : { stores: { default: { defaultCertificate: certificate } } })
  writeFileSync(file, JSON.stringify({ tls, http: { middlewares: { ready: { retry: { attempts: 1 } } } } }))
  let labels = []
  let stop = async () => undefined
  const ownerOf = (label) => /^traefik\.http\.\w+\.(worker-\w+)/.exec(label)?.[1] ?? 'homeserver'
  const docker = await serveContainers(() =>
    Object.entries({ homeserver: [], ...Object.groupBy(labels, ownerOf), ready: READY }).map((each) =>
      containerOf(...each),
    ),
  )

  async function configure(newSite) {
    await stop()
    const lines = newSite.split('\n')
    labels = lines.filter((line) => line.startsWith('traefik.'))
    const flags = [
      '--global.checkNewVersion=false',
      '--global.sendAnonymousUsage=false',
      '--ping.manualRouting=true',
      ...Object.entries(entryPoints).map(([name, at]) => `--entryPoints.${name}.address=127.0.0.1:${at}`),
      '--providers.providersThrottleDuration=1ms',
      `--providers.file.filename=${file}`,
      `--providers.docker.endpoint=tcp://127.0.0.1:${docker.address().port}`,
      ...lines.filter((line) => line.startsWith('--')),
    ]
    stop = await startDaemon(programs.traefik.path, flags, port, { cwd: dir, env: { HOME: dir } })
    while (!(await fetch(`http://127.0.0.1:${port}/ready`, { method: 'HEAD', headers: { connection: 'close' } })).ok)
      await sleep(25)
  }
  await configure(site)
  return { port, entryPoints, configure, stop: () => stop().finally(() => docker.close()) }
}
