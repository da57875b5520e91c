/** Blocks, delegates, suspending calls and flows for Kotlin. */
module dev.opaline.stm.kotlin {
  requires transitive dev.opaline.stm.collections;
  requires transitive kotlin.stdlib;
  requires transitive kotlinx.coroutines.core;
  requires kotlinx.coroutines.jdk9;

  exports dev.opaline.stm.kotlin;
}
