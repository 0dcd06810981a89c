import { readFile, rm } from 'node:fs/promises'
import path from 'node:path'
import { FedlensError } from '../../../../shared/basics/errors.ts'
import { Channel, type Keeping } from '../../../../shared/watch/channel.ts'
import type { Context } from '../../../core/app/context.ts'
import { writePrivateFile } from '../../../core/app/private-file.ts'
import type { StoredChannel } from '../../../core/store/alert-channels.ts'

const LOST: Record<Keeping, string> = {
  encrypted: "Its secret cannot be read without this computer's keychain.",
  plain: 'The file that held its secret is missing or damaged.',
  memory: 'Its secret was kept only until Fedlens closed.',
}

/** Channels between runs, each whole in a file beside the database, so that editing that cannot send a secret elsewhere. */
export function keptChannels({ dataDir, vault }: Context) {
  const fileOf = (id: number) => path.join(dataDir, 'alerts', String(id))
  const drop = (id: number) => rm(fileOf(id), { force: true })

  async function readText({ id, keeping }: StoredChannel): Promise<string | undefined> {
    const data = await readFile(fileOf(id))
    return keeping === 'plain' ? data.toString() : vault?.decrypt(data)
  }

  return {
    drop,
    hasKeychain: async () => (await vault?.reallyEncrypts()) ?? false,

    async keep({ id, keeping }: StoredChannel, channel: Channel): Promise<void> {
      if (keeping === 'memory') return drop(id)
      const text = JSON.stringify(channel)
      const data = keeping === 'plain' ? text : ((await vault?.encrypt(text)) ?? '')
      writePrivateFile(fileOf(id), data)
    },

    /** The cause is left out of its error, since a parser's quotes the text. */
    async read(stored: StoredChannel): Promise<Channel> {
      try {
        return Channel.parse(JSON.parse((await readText(stored)) ?? ''))
      } catch {
        throw new FedlensError('failed', `${LOST[stored.keeping]} No alert goes there until you enter it again.`)
      }
    },
  }
}
