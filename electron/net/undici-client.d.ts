// The client alone loads in a fraction of the time that all of undici takes.
declare module 'undici/lib/dispatcher/client.js' {
  export { Client as default } from 'undici'
}
