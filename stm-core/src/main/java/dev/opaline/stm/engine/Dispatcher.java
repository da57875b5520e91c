package dev.opaline.stm.engine;

import java.util.concurrent.Executor;

/** An executor of coroutines. Whoever passes one is a coroutine too, whose thread must not wait. */
public interface Dispatcher extends Executor {}
