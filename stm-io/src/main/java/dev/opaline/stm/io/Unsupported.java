package dev.opaline.stm.io;

/** What transactional files cannot do. Each message says what to do instead. */
final class Unsupported {
  private Unsupported() {}

  static UnsupportedOperationException watching() {
    return of("be watched; read them in a block, and call retry() to wait for a change");
  }

  static UnsupportedOperationException mapping() {
    return of("be mapped into memory; read and write through the channel");
  }

  static UnsupportedOperationException locking() {
    return of("be locked inside a block, which isolates them already; lock them outside");
  }

  static UnsupportedOperationException lockedContent() {
    return of("be read or written through a channel that locks them; lock a file of its own");
  }

  static UnsupportedOperationException links() {
    return of("be made as links; make links outside the library, while the folder is closed");
  }

  static UnsupportedOperationException of(String what) {
    return new UnsupportedOperationException("Transactional files cannot " + what);
  }
}
