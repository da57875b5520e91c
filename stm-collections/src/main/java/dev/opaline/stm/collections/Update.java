package dev.opaline.stm.collections;

import org.jspecify.annotations.Nullable;

/**
 * The net change of one key, in a {@link Delta}.
 *
 * @param key the key
 * @param before its value before; null if it was absent
 * @param after its value afterwards; null if it has been removed
 * @param <K> the type of the key
 * @param <V> the type of the values
 * @since 1.2
 */
public record Update<K, V>(K key, @Nullable V before, @Nullable V after) {}
