import { spawnSync } from 'node:child_process'
import { startDaemon } from './daemon.ts'
import { reservePort } from './ports.ts'
import { startPostgres } from './postgres.ts'
import { lacks, programs, skipBecause } from './programs.ts'
import { scratchDir } from './scratch.ts'
import { startSynapse } from './synapse.ts'

const SENDER = 'sender1'

/** As `lacks`, for a suite that calls `startSynapseWithSender`. Synapse may have been installed without its drivers. */
export function lacksWorkers(suite) {
  if (lacks(suite, 'synapse', 'postgres', 'redis')) return true
  if (spawnSync(programs.synapse.path, ['-c', 'import psycopg2, hiredis, txredisapi']).status === 0) return false
  return skipBecause(`${suite} needs Synapse's drivers for Postgres and Redis (${programs.synapse.install})`)
}

async function startRedis() {
  const port = await reservePort()
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--dir', scratchDir()]
  return { port, stop: await startDaemon(programs.redis.path, args, port) }
}

/**
 * A Synapse as large installations run it: on Postgres and Redis, with federation left to a sender worker. That worker
 * runs from `startSender()` until `stopSender()`, and its first round of wake-ups begins as it starts.
 */
export async function startSynapseWithSender({ config, ...options } = {}) {
  const [postgres, redis, replicationPort] = await Promise.all([startPostgres(), startRedis(), reservePort()])
  const synapse = await startSynapse({
    ...options,
    replicationPort,
    config: {
      database: postgres.database,
      redis: { enabled: true, host: '127.0.0.1', port: redis.port },
      instance_map: { main: { host: '127.0.0.1', port: replicationPort } },
      federation_sender_instances: [SENDER],
      ...config,
    },
  })
  let stopSender = null

  return {
    ...synapse,
    query: postgres.query,
    startSender: async (metricsPort) => void (stopSender = await synapse.startWorker(SENDER, metricsPort)),
    stopSender: () => stopSender?.(),
    async stop() {
      await Promise.all([stopSender?.(), synapse.stop()])
      await Promise.all([postgres.stop(), redis.stop()])
    },
  }
}
