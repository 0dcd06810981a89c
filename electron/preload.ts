import { contextBridge, ipcRenderer, webUtils } from 'electron'
import type { ApiEvent, ApiResult, ApiTransport } from '../shared/api/index.ts'
import { IPC_CHANNELS } from './desktop/ipc-channels.ts'

const transport: ApiTransport = {
  invoke: (name, input) => ipcRenderer.invoke(IPC_CHANNELS.invoke, name, input),

  subscribe(listener) {
    const forward = (_: unknown, event: ApiEvent) => listener(event)
    ipcRenderer.on(IPC_CHANNELS.event, forward)
    return () => ipcRenderer.off(IPC_CHANNELS.event, forward)
  },

  // The path is found here, out of the page's reach. Pasted text has none, and travels whole.
  async offerFile(file) {
    const path = webUtils.getPathForFile(file)
    const offer = path ? { path } : { name: file.name, bytes: new Uint8Array(await file.arrayBuffer()) }
    return (await ipcRenderer.invoke(IPC_CHANNELS.offerFile, offer)) as ApiResult<string>
  },
}

contextBridge.exposeInMainWorld('fedlens', transport)
