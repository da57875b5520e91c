package dev.opaline.stm.graph;

/** An object that threads are meant to share, such as a channel. A graph ends there. */
public interface Leaf {}
