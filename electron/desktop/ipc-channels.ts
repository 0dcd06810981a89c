export const IPC_CHANNELS = {
  invoke: 'fedlens:invoke',
  event: 'fedlens:event',
  offerFile: 'fedlens:offer-file',
} as const
