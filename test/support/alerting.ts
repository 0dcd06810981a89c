import { Outbox } from '../../electron/features/watch/channels/outbox.ts'
import { parseChannel } from '../../electron/features/watch/channels/parse.ts'
import { channelSender } from '../../electron/features/watch/channels/sender.ts'
import { alertOf } from './alert-services.ts'
import { testContext } from './context.ts'

/** A context whose alerts go to one channel. `problems` is what the user is told of failures. */
export function alertingTo(channel, options) {
  const context = testContext(options)
  const problems = []
  context.events.on('app.problem', ({ message }) => problems.push(message))
  const outbox = new Outbox(context, channelSender(context, parseChannel(channel)))
  context.onClose(() => outbox.sendWith(null))
  return { outbox, problems, alert: (changes) => outbox.add(alertOf(changes)) }
}
