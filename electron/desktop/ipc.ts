import { ipcMain, type IpcMainInvokeEvent } from 'electron'
import { z } from 'zod'
import { FedlensError } from '../../shared/basics/errors.ts'
import { createApi, resultOf } from '../api/index.ts'
import { offeredFiles } from '../api/inputs.ts'
import type { Context } from '../core/app/context.ts'
import { IPC_CHANNELS } from './ipc-channels.ts'
import type { MainWindow } from './main-window.ts'

const Offer = z.union([z.object({ path: z.string() }), z.object({ name: z.string(), bytes: z.instanceof(Uint8Array) })])

/** The only place where the renderer's messages enter the main process. */
export function serveIpc(context: Context, window: MainWindow): void {
  const api = createApi(context)

  function handle(channel: string, respond: (...args: unknown[]) => Promise<unknown>): void {
    ipcMain.handle(channel, (event: IpcMainInvokeEvent, ...args: unknown[]) => {
      if (window.isOwnFrame(event.senderFrame)) return respond(...args)
      return resultOf(context, () =>
        Promise.reject(new FedlensError('refused', 'Fedlens answers only its own window.')),
      )
    })
  }

  handle(IPC_CHANNELS.invoke, api)
  handle(IPC_CHANNELS.offerFile, (message) =>
    resultOf(context, () => {
      const offer = Offer.parse(message)
      const files = context.use(offeredFiles)
      return 'path' in offer ? files.offerPath(offer.path) : files.offerContent(offer.name, [offer.bytes])
    }),
  )
  context.events.onAny((event) => window.send(IPC_CHANNELS.event, event))
}
