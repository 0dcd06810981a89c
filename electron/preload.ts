import { contextBridge, ipcRenderer, webUtils } from 'electron'
import type { ApiEvent, Result, Transport } from '../shared/api/index.ts'
import { CHANNELS } from './desktop/channels.ts'

const transport: Transport = {
  invoke: (name, input) => ipcRenderer.invoke(CHANNELS.invoke, name, input),

  subscribe(listener) {
    const forward = (_: unknown, event: ApiEvent) => listener(event)
    ipcRenderer.on(CHANNELS.event, forward)
    return () => ipcRenderer.off(CHANNELS.event, forward)
  },

  // The path is found here, out of the page's reach. Pasted text has none, and travels whole.
  async offerFile(file) {
    const path = webUtils.getPathForFile(file)
    const offer = path ? { path } : { name: file.name, bytes: new Uint8Array(await file.arrayBuffer()) }
    return (await ipcRenderer.invoke(CHANNELS.offerFile, offer)) as Result<string>
  },
}

contextBridge.exposeInMainWorld('fedlens', transport)
