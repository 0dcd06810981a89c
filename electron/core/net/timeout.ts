/** The promise's value, or `late` once the time is up. */
export function withTimeout<Value, const Late>(ms: number, promise: Promise<Value>, late: Late): Promise<Value | Late> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, ms, late)
    promise.then(resolve, reject).finally(() => clearTimeout(timer))
  })
}
