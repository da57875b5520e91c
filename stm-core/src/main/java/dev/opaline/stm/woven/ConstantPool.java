package dev.opaline.stm.woven;

import java.io.ByteArrayInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * What a class file mentions. stm-core has no library for bytecode, and this much needs none.
 *
 * @param name the class's binary name, like the other names here
 * @param parent that of its superclass; empty if it has none
 * @param ours the library's annotations in it, and the members that the weaver has added
 * @param members the fields and methods that its instructions use
 */
record ConstantPool(String name, String parent, Set<String> ours, List<Member> members) {
  // Tags of constants, from section 4.4 of the JVM's specification.
  private static final int UTF8 = 1;
  private static final int LONG = 5;
  private static final int DOUBLE = 6;
  private static final int CLASS = 7;
  private static final int STRING = 8;
  private static final int FIELD = 9;
  private static final int INTERFACE_METHOD = 11;
  private static final int METHOD_HANDLE = 15;
  private static final int METHOD_TYPE = 16;
  private static final int MODULE = 19;
  private static final int PACKAGE = 20;

  record Member(String owner, String name, String descriptor) {}

  /** A damaged file causes an {@code IOException} or a {@code RuntimeException}. */
  static ConstantPool read(byte[] bytes) throws IOException {
    DataInputStream in = new DataInputStream(new ByteArrayInputStream(bytes));
    in.skipNBytes(8); // the magic number and the version
    int count = in.readUnsignedShort();
    String[] texts = new String[count];
    Arrays.fill(texts, "");
    int[] first = new int[count];
    int[] second = new int[count];
    Set<Integer> used = new HashSet<>();
    Set<Integer> handles = new HashSet<>();
    Set<Integer> strings = new HashSet<>();
    for (int i = 1; i < count; i++) {
      int tag = in.readUnsignedByte();
      switch (tag) {
        case UTF8 -> texts[i] = in.readUTF();
        case LONG, DOUBLE -> {
          in.skipNBytes(Long.BYTES);
          i++;
        }
        case CLASS, STRING, METHOD_TYPE, MODULE, PACKAGE -> first[i] = in.readUnsignedShort();
        case METHOD_HANDLE -> {
          in.skipNBytes(1);
          handles.add(in.readUnsignedShort());
        }
        default -> {
          first[i] = in.readUnsignedShort();
          second[i] = in.readUnsignedShort();
        }
      }
      if (tag >= FIELD && tag <= INTERFACE_METHOD) {
        used.add(i);
      } else if (tag == STRING) {
        strings.add(first[i]);
      }
    }
    used.removeAll(handles); // a method reference is no instruction
    List<Member> members = new ArrayList<>();
    for (int i : used) {
      members.add(
          new Member(
              nameOf(texts[first[first[i]]]), texts[first[second[i]]], texts[second[second[i]]]));
    }
    in.skipNBytes(2); // the access flags
    return new ConstantPool(
        nameOf(texts[first[in.readUnsignedShort()]]),
        nameOf(texts[first[in.readUnsignedShort()]]),
        IntStream.range(0, count)
            .filter(i -> !strings.contains(i))
            .mapToObj(i -> texts[i])
            .filter(
                text ->
                    text.startsWith(Layout.ADDED)
                        || text.startsWith("Ldev/opaline/stm/annotations/"))
            .collect(Collectors.toSet()),
        members);
  }

  private static String nameOf(String internalName) {
    return internalName.replace('/', '.');
  }

  boolean mentions(Class<?> annotation) {
    return ours.contains(annotation.descriptorString());
  }
}
