package dev.opaline.stm.woven;

import dev.opaline.stm.annotations.Atomic;
import dev.opaline.stm.annotations.InTransaction;
import dev.opaline.stm.annotations.NotTransactional;
import dev.opaline.stm.annotations.Transactional;
import java.lang.annotation.Annotation;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Finds a class that has been compiled again since its folder was woven, as an IDE does it. Such a
 * class would use woven state outside any transaction, and nothing at run time could tell.
 */
public final class StaleClasses {
  /** A weaver that adds this method to a class also marks each class that only exchanges arrays. */
  private static final String MARKS_ALL = Layout.ADDED + "marksAll";

  private static final Set<String> WARNED_OF = ConcurrentHashMap.newKeySet();

  private final Class<?> woven;
  private final Map<String, ConstantPool> byName = new HashMap<>();

  private StaleClasses(Class<?> woven) {
    this.woven = woven;
  }

  /**
   * Looks through the folder of a woven class, and those of the class path. If the weaver has never
   * been in a folder, that may be meant, and draws a warning at most.
   *
   * @throws IllegalStateException naming the first such class
   */
  public static void refuseAround(Class<?> woven, boolean warns) {
    StaleClasses search = new StaleClasses(woven);
    List<List<ConstantPool>> folders = ClassFolders.around(woven);
    folders.forEach(folder -> folder.forEach(file -> search.byName.putIfAbsent(file.name(), file)));
    for (List<ConstantPool> folder : folders) {
      boolean wasWoven = anyHas(folder, Layout.MARK);
      boolean marksAll = anyHas(folder, MARKS_ALL);
      for (ConstantPool file : wasWoven || warns ? folder : List.<ConstantPool>of()) {
        String fault = search.faultOf(file, marksAll);
        if (fault != null && wasWoven) {
          throw new IllegalStateException(
              fault
                  + "; it was compiled after the weaver ran, as by an IDE. Run the build again, or start the JVM with -javaagent:stm-agent.jar");
        }
        if (fault != null && WARNED_OF.add(file.name())) {
          System.err.println(
              "Opaline: warning: "
                  + fault
                  + "; weave its folder too, or start the JVM with -javaagent:stm-agent.jar");
        }
      }
    }
  }

  private static boolean anyHas(List<ConstantPool> folder, String text) {
    return folder.stream().anyMatch(file -> file.ours().contains(text));
  }

  private @Nullable String faultOf(ConstantPool file, boolean withArrays) {
    if (file.ours().contains(Layout.MARK)) {
      return null;
    }
    try {
      String use = useIn(file, withArrays);
      // The agent may weave it as it loads.
      return use == null || Layout.isWoven(load(file.name()))
          ? null
          : file.name() + " " + use + ", but is not woven, so that is neither isolated nor undone";
    } catch (ClassNotFoundException | LinkageError notOfThisProgram) {
      return null;
    }
  }

  private @Nullable String useIn(ConstantPool file, boolean withArrays)
      throws ClassNotFoundException {
    for (var annotation : List.of(Transactional.class, Atomic.class, InTransaction.class)) {
      if (file.mentions(annotation) && carries(load(file.name()), annotation)) {
        return "has @" + annotation.getSimpleName();
      }
    }
    if (file.mentions(NotTransactional.class)
        && Stream.of(load(file.name()).getDeclaredMethods())
            .anyMatch(method -> method.isAnnotationPresent(NotTransactional.class))) {
      return null; // all its uses may be in methods that are left as written
    }
    for (ConstantPool.Member member : file.members()) {
      if (hasState(member.owner()) && isTransactional(member, withArrays)) {
        return "uses " + member.owner() + "." + member.name();
      }
    }
    return null;
  }

  /** A bridge has a copy of the annotations of the method that it calls, which count there. */
  private static boolean carries(Class<?> type, Class<? extends Annotation> annotation) {
    return type.getDeclaredAnnotation(annotation) != null
        || Stream.of(type.getDeclaredMethods())
            .anyMatch(method -> !method.isBridge() && method.isAnnotationPresent(annotation));
  }

  /** Whether the class or a superclass is known to be transactional. It loads none. */
  private boolean hasState(String name) {
    return Stream.iterate(name, each -> !each.isEmpty(), this::parentOf)
        .limit(byName.size() + 1L) // damaged files could make a class its own superclass
        .anyMatch(this::isRegistered);
  }

  private String parentOf(String name) {
    ConstantPool file = byName.get(name);
    return file == null ? "" : file.parent();
  }

  private boolean isRegistered(String name) {
    ConstantPool file = byName.get(name);
    return file == null
        ? name.equals(woven.getName()) && Layout.declares(woven, Layout.REGISTER)
        : file.ours().contains(Layout.REGISTER);
  }

  private boolean isTransactional(ConstantPool.Member member, boolean withArrays)
      throws ClassNotFoundException {
    boolean isArray = withArrays && member.descriptor().contains("[");
    if (member.descriptor().startsWith("(")) { // an enum's values() makes a new array
      return isArray
          && !(member.name().equals("values")
              && member.descriptor().equals("()[L" + member.owner().replace('.', '/') + ";"));
    }
    for (Class<?> each = load(member.owner()); each != null; each = each.getSuperclass()) {
      for (Field field : each.getDeclaredFields()) {
        if (field.getName().equals(member.name())) {
          return Layout.declares(each, Layout.REGISTER)
              && !field.isSynthetic()
              && !field.isAnnotationPresent(NotTransactional.class)
              && (isArray || !Modifier.isFinal(field.getModifiers()));
        }
      }
    }
    return false;
  }

  private Class<?> load(String name) throws ClassNotFoundException {
    return Class.forName(name, false, woven.getClassLoader());
  }
}
